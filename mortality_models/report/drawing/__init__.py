"""Figures as plain descriptions, drawn as SVG for the page and as PNG for MLflow.

Matplotlib would spend several seconds of every sweep on these hundreds of small panels, and its figures cannot
reflow on a narrow screen.
"""
