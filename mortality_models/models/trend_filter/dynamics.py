"""How much, how smoothly and for how long log rates move."""

from typing import NamedTuple

# A profile holds a factor for each of these ages.
PROFILE_AGES = (0, 25, 60, 100)
Profile = tuple[float, ...]


class Sizes(NamedTuple):
    """Standard deviations at age 60. Shocks are those of one year."""

    passing_shock: float
    level_shock: float
    first_slope: float
    slope_shock: float
    fading_slope: float
    cohort: float


class Dynamics(NamedTuple):
    # What all populations have in common, and what each has of its own.
    shared: Sizes = Sizes(0.012, 0.012, 0.012, 0.001, 0.004, 0.02)
    own: Sizes = Sizes(0.012, 0.01, 0.002, 0.0002, 0.01, 0.04)
    # The share of each variance that the sexes have in common, and that all ages have.
    both_sexes: float = 0.55
    all_ages: float = 0.4
    # How far over ages a movement reaches.
    level_reach: float = 24
    slope_reach: float = 20
    cohort_reach: float = 12
    level_profile: Profile = (1.3, 1.3, 1, 0.6)
    slope_profile: Profile = (1.3, 1, 1, 0.4)
    passing_profile: Profile = (2, 1.5, 1, 2)
    cohort_profile: Profile = (0.15, 0.7, 1, 0.6)
    # The years in which an effect shrinks to 1 / e.
    fading_years: float = 10
    cohort_years: float = 40
    # The pattern of improvement moves to older ages by so many years of age a year.
    ageing: float = 0.15
    # Standard deviations of what is not smooth over ages.
    single_cell: float = 0.012
    single_age: float = 0.012
    single_cohort: float = 0.012
    convergence: float = 0.003
