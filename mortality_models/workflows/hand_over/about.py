"""What a workbook says of itself: its model, version, data, shock years, assumptions and interval."""

import json
from collections.abc import Iterable

from mortality_models.data.amounts.wording import by_weighting
from mortality_models.data.closure import ClosedAges
from mortality_models.data.mortality_data import Array, MortalityData
from mortality_models.data.shocks.table import weighted_years
from mortality_models.data.shocks.wording import shock_text
from mortality_models.models.basis.closure import Closure
from mortality_models.models.basis.contradictions import contradictions
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.provenance import package_versions
from mortality_models.workflows.remarks import describe

About = dict[str, str]
_MOST_WEIGHTS = 100


def about_data(data: MortalityData, sources: Iterable[str]) -> About:
    about = {"Data": describe(data), "Data sources": "; ".join(sources), "Data fingerprint": data.fingerprint}
    about |= {"Weighting": data.weighting} if by_weighting(data) else {}
    return about | ({"Reference": describe(data.reference)} if data.reference else {})


def about_fit(fit: Fit, sources: Iterable[str]) -> About:
    data, settings = fit.data, {key: value for key, value in fit.model.params.items() if value is not None}
    shocks = shock_text(fit.shocks.by_population(data), data) or "none"
    if data.shock_rule.years == "none":
        shocks = "none were looked for"
    model = {"Model": name_of(fit.model), "Settings": json.dumps(settings, ensure_ascii=False)}
    written = {"Written by": f"mortality-models {package_versions()['mortality-models']}"}
    return model | about_data(data, sources) | {"Shock years": shocks} | _weights(fit) | written


def _weights(fit: Fit) -> About:
    years = weighted_years(fit.shocks, fit.data)
    latest = sorted(sorted(years, key=lambda one: -one.year)[:_MOST_WEIGHTS])
    text = "; ".join(f"{one.population} {one.year}: {one.weight:.2f}" for one in latest)
    return (
        {"Weights of years": text + "; `mortality explain` has the rest" * (len(latest) < len(years))} if years else {}
    )


def about_basis(fit: Fit, chosen: Array) -> About:
    """`chosen` are the positions of the table's series."""
    steps = {note.title: f"{note.sentence} ({note.whose.capitalize()}.)" for note in fit.notes()}
    warnings = " ".join(contradictions(fit.basis, fit.data, chosen))
    return steps | ({"Warning": warnings} if warnings else {})


def about_closure(ages: ClosedAges) -> About:
    """For a table of observed rates."""
    return {Closure.title: Closure(ages.close_from).sentence(ages.data)}


def about_interval(fit: Fit, level: float, bounded: str) -> About:
    return {"Interval": f"{100 * level:g}% for {bounded}; {fit.interval_label}"}
