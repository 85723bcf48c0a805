"""A table of models as text for a paper."""
