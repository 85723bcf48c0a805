"""Measure the longevity risk of an annuity with a registered version."""

from dataclasses import dataclass
from pathlib import Path

from mortality_models.data.mortality_data import Array
from mortality_models.life_tables.annuities import check_interest
from mortality_models.life_tables.doubts import unlikely_old_ages
from mortality_models.life_tables.key_figures import PENSION_AGE
from mortality_models.life_tables.risk.annuitants import Annuitants
from mortality_models.life_tables.risk.capital import Risk, annuity_risk, check_sizes
from mortality_models.models.fit import Fit
from mortality_models.table_files import write_table
from mortality_models.workflows.hand_over.about import about_basis, about_interval
from mortality_models.workflows.hand_over.champion import ChampionChoice
from mortality_models.workflows.remarks import Listener

# Below this, the tail of the one-year figure rests on the refits themselves, and needs so many of them.
_LEAST_EXPLAINED, _REFITS_FOR_A_TAIL = 0.7, 1000


@dataclass(frozen=True)
class RiskRequest:
    interest: float
    ages: list[int]
    paths: int
    refits: int | None
    seed: int
    out: Path | None


def measure_risk(champion: ChampionChoice, request: RiskRequest, listener: Listener) -> Risk:
    check_interest(request.interest)
    check_sizes(request.paths, request.refits)
    fit, chosen, about, _ = champion.load([request.out], listener)
    own = fit.basis.own_ages(fit.data)
    ages = request.ages or [min(max(PENSION_AGE, own[0]), own[-1])]
    annuitants = Annuitants(fit, ages, request.interest)
    surface, lives = annuitants.surface, annuitants.lives
    for doubt in unlikely_old_ages(surface.ages, surface.rules, lives.rates, lives.given, chosen):
        listener.warn(doubt)
    risk = annuity_risk(annuitants, request.paths, request.refits, request.seed, chosen, listener.progress)
    if risk.failed_refits:
        listener.warn(f"{risk.failed_refits} of the {risk.refits} refits failed, and were left out.")
    if risk.table["one_year_explained"].min() < _LEAST_EXPLAINED and risk.refits < _REFITS_FOR_A_TAIL:
        listener.warn(
            "this model's refits follow the simulated year only loosely, so the one-year figure may miss its tail. "
            f"Give --refits {_REFITS_FOR_A_TAIL} before you rely on it."
        )
    if remark := _on_shocks(fit, chosen):
        (listener.note if fit.data.shock_rule.years == "auto" else listener.warn)(remark)
        about |= {"Shocks and capital": remark[0].upper() + remark[1:]}
    if request.out:
        about |= about_basis(fit, chosen) | {
            "Annuity": f"1 a year in advance for life from {risk.year}, at {100 * request.interest:g}% interest",
            "Simulation": f"{request.paths:,} paths and {risk.refits:,} refits, seed {request.seed}",
        }
        write_table(risk.table, request.out, about | about_interval(fit, 0.995, "one side"), about_first=True)
        listener.note(f"Wrote {request.out}")
    return risk


def _on_shocks(fit: Fit, chosen: Array) -> str:
    """What the one-year figure then includes, if the data ends in a shock."""
    if not (fit.shocks.years & (fit.data.periods_to_end[:, 0] == 1))[chosen].any():
        return ""
    if fit.data.shock_rule.years == "auto":
        return (
            "The data ends in a shock. Each refit estimates the years' weights anew, as a retrain would, so the "
            "one-year figure includes the news of how much of the excess lasts."
        )
    return (
        "the data ends in shock years that you gave, and the simulated year counts in full, as it would in a retrain "
        "with the same years. It then sets the level almost alone, which raises the one-year figure. With "
        "`shocks: auto` it would count by degree."
    )
