"""Death rates by series, age and year: the container, its readers and life tables."""
