"""A population's total, beside its two sexes."""

from mortality_models.data.mortality_data import MortalityData


def has_both_sexes(data: MortalityData, population: str) -> bool:
    return (population, "female") in data.series and (population, "male") in data.series


def without_spare_totals(data: MortalityData) -> MortalityData:
    """A total beside its sexes would count them twice."""
    return data.take([one.sex != "total" or not has_both_sexes(data, one.population) for one in data.series])
