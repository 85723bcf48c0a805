"""How labels name the weighting. Data that has only lives needs no word of it."""

from mortality_models.data.mortality_data import MortalityData


def by_weighting(data: MortalityData) -> str:
    """To follow a description, such as `, by amounts`."""
    return f", by {data.weighting}" * (data.weighting == "amounts" or bool(data.given_counts))


def quantity_text(data: MortalityData) -> str:
    if not data.has_counts:
        return "central death rates"
    return "deaths and exposures" if data.weighting == "lives" else "amounts ceased and exposed"


def rate_unit(data: MortalityData) -> str:
    return "Deaths per 1,000" if data.weighting == "lives" else "Amounts ceased per 1,000"
