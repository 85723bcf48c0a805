"""The ordered, named assumptions between a model's projection and the table that is handed over."""
