"""Experiments, search spaces, and the search itself with Optuna and Ray Tune."""
