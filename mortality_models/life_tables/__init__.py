"""Period and cohort life tables, life expectancy and annuities, from observed and forecast rates."""
