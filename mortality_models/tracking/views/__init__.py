"""The columns and charts with which MLflow's UI shows a sweep.

Their format is the UI's own and is not documented. The UI ignores keys that it does not know, and a test looks for
ours in its scripts.
"""
