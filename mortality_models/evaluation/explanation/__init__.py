"""The basis note: what each step of a basis does to a pension, what else would, and how such forecasts have fared."""
