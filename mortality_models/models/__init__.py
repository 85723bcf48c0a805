"""Mortality models. `catalog` lists them and `base` says what one must do."""
