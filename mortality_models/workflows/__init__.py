"""Whole jobs that join searching, tracking and reporting: sweep, retrain and schedule."""
