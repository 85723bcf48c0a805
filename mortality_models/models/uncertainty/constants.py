"""The tuned values behind the intervals. scripts/constants/intervals.py fits them."""

# A log rate strays by passing shocks, by a random walk, and by a pace that is not what it was. In units of the walk's
# yearly variance, these come to PASSING + h + h^2 / PACE_YEARS after h years.
PASSING, PACE_YEARS = 1.0, 10.0
# The walk's yearly variance where the data cannot tell, and how many precise cells that belief is worth.
CALM_VARIANCE, CALM_WEIGHT = 0.015**2, 10.0
# What the past says of one age also speaks for those within about so many years.
AGE_BANDWIDTH = 6.0
# A forecast that leaves the recent line is sometimes right to, so only this share of the squared gap counts.
DEPARTURE_SHARE = 0.75

# The walk's yearly standard deviation that gives the usual long-run error of a sound forecast, at some ages.
USUAL_AGES, USUAL_ERRORS = (0, 25, 60, 100), (0.03, 0.03, 0.025, 0.014)
# A series' own past speaks for so many years. What it adds to the usual error then fades, to 1 / e in FADING_YEARS.
OWN_YEARS, FADING_YEARS = 10, 15.0

# Calibration: prior standard deviations of the log of the factor on the variance, by what it varies with.
OVERALL, BY_AGE, BY_HORIZON, BY_SERIES = 0.7, 0.5, 0.15, 0.25
# The prior median of the share of sampling noise that a model inherits.
USUAL_INHERITED = 0.05

# Paths: the correlation of errors between far ages, and the years of age in which the rest of it falls by 1 / e.
FAR_AGES, AGE_REACH = 0.05, 20.0
# A fit with a long run gives up the model's own paths, so its wandering must carry what all ages share.
LONG_RUN_FAR_AGES = 0.45
# How much of their first part in the variance a model's own paths keep in later years, without a long run.
LASTING_MODEL_SHARE = 0.8
# The correlation between the sexes of one population, and between populations.
SEXES, POPULATIONS = 0.6, 0.2
