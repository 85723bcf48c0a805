"""How life expectancy and an annuity move from one fit to another, by the data, the model and the basis."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from mortality_models.data.mortality_data import Series
from mortality_models.errors import MortalityError
from mortality_models.evaluation.rereading import RereadYear, reread_fit
from mortality_models.life_tables.key_figures import INTEREST, PENSION_AGE, key_figures
from mortality_models.models.fit import Fit

MEASURES = {"e0": "Period e0", "cohort_e65": "Cohort e65", "annuity_65": "Annuity at 65"}
_COLUMNS = dict(zip(MEASURES, ("e0", "cohort_expectancy", "annuity"), strict=True))
_DERIVED = ("own_effect", "total", "relative")
_YEARS_NAMED = 6
_Values = dict[tuple[Series, str], float]


@dataclass(frozen=True)
class Move:
    population: str
    sex: str
    measure: str
    before: float
    after: float
    # These add up to the total. None if the old model cannot be fitted on the new data.
    new_data: float | None = None
    model_change: float | None = None
    # None also where an earlier release measured the move, and counted this part under the model.
    basis_change: float | None = None
    # The part of `new_data` that comes from reading the old years' excess anew. None if an earlier release measured it.
    rereading: float | None = None

    @property
    def own_effect(self) -> float | None:
        """The rest of `new_data`: that of the new years, and of any revised cells."""
        return None if self.new_data is None else self.new_data - (self.rereading or 0)

    @property
    def total(self) -> float:
        return self.after - self.before

    @property
    def relative(self) -> float:
        return self.total / self.before


@dataclass(frozen=True)
class Moves:
    from_version: int
    # In which both fits are valued.
    year: int
    rows: list[Move]
    interest: float = INTEREST
    # 65, or the next age at which the data has a group.
    age: int = PENSION_AGE
    # Why figures or their split are missing, or what a part includes that its name does not say.
    note: str = ""
    # Whether a forecast could not be valued.
    failed: bool = False
    # The old years whose weight has changed.
    reread_years: list[RereadYear] = field(default_factory=list)

    @property
    def largest(self) -> Move | None:
        """The annuity that moves by the greatest share."""
        annuities = (row for row in self.rows if row.measure == "annuity_65")
        return max(annuities, key=lambda row: abs(row.relative), default=None)

    @property
    def has_basis_change(self) -> bool:
        return any(row.basis_change for row in self.rows)

    @property
    def has_rereading(self) -> bool:
        return any(row.rereading for row in self.rows)

    @property
    def rereading_text(self) -> str:
        if not self.has_rereading:
            return ""
        largest = sorted(self.reread_years, key=lambda one: -abs(one.excess * (one.after - one.before)))[:_YEARS_NAMED]
        named = [f"{one.population} {one.year} from {one.before:.2f} to {one.after:.2f}" for one in sorted(largest)]
        named += [f"{more} more"] if (more := len(self.reread_years) - len(named)) else []
        return (
            "Re-read is the move from judging anew how much of the past years' excess will last. New data is the "
            "rest of the data's effect." + f" Weights changed: {', '.join(named)}." * bool(named)
        )

    @property
    def caption(self) -> str:
        age = "" if self.age == PENSION_AGE else f" A version has no age {PENSION_AGE}, so {self.age} stands for it."
        return (
            f"Both versions are valued in {self.year}. The annuity pays 1 a year in advance, at "
            f"{self.interest:.0%} interest.{age}"
        )

    def record(self) -> dict[str, Any]:
        """As the commands' JSON has it."""
        rows = [asdict(row) | {name: getattr(row, name) for name in _DERIVED} for row in self.rows]
        return {key: value for key, value in asdict(self).items() if key != "failed"} | {"rows": rows}

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Moves":
        stored = json.loads(content)
        years = [RereadYear(**one) for one in stored.get("reread_years", [])]
        return cls(**stored | {"rows": [Move(**row) for row in stored["rows"]], "reread_years": years})


def measure_moves(old: Fit, new: Fit, from_version: int, one_model: Callable[[], tuple[Fit, Fit]]) -> Moves:
    """The moves of the series that both have, in the first year that both forecast.

    `one_model` gives the same model fitted on the old data and on the new. What differs between those two is put
    down to the data, and within that to a re-reading of the old years. What the new fit owes to another basis than
    the old is the basis's part, and the rest is the model's. Both of `one_model` are on the old basis.
    """
    ages = [int(age) for age in new.basis.own_ages(new.data) if age >= PENSION_AGE]
    ages = [age for age in ages if age in old.basis.own_ages(old.data)]
    year = max(old.data.last_year, new.data.last_year) + 1
    moves = Moves(from_version, year, [], age=min(ages, default=PENSION_AGE), note=_hidden_causes(old, new))
    known: dict[Fit, _Values] = {}

    def values(fit: Fit) -> _Values:
        if fit not in known:
            known[fit] = _values(fit, moves)
        return known[fit]

    if not set(old.data.series) & set(new.data.series):
        return replace(moves, note="The two versions share no series.")
    try:
        before, after = values(old), values(new)
    except MortalityError as error:
        return replace(moves, note=f"The move cannot be measured. {error}", failed=True)
    shared = [key for key in after if key in before]
    if not shared:
        return replace(moves, note="The ages of the two versions allow no life expectancy or annuity to be compared.")
    try:
        on_old_data, on_new_data = one_model()
        reread, years = reread_fit(on_old_data, on_new_data)
        first, between, second = map(values, (on_old_data, reread, on_new_data))
        moves = replace(moves, reread_years=years)
        on_old_basis = values(with_choice_of(old, new))
    # A user's own model may raise anything, and the totals stand without it.
    except Exception as error:
        first, between, second, on_old_basis = {}, {}, {}, {}
        moves = replace(moves, note=f"The moves are not split, as the old model cannot be refitted: {error}")
    for key in shared:
        move = Move(*key[0], key[1], before[key], after[key])
        if key in first and key in second and key in on_old_basis:
            new_data, basis = second[key] - first[key], after[key] - on_old_basis[key]
            move = replace(move, new_data=new_data, model_change=move.total - new_data - basis, basis_change=basis)
            move = replace(move, rereading=between[key] - first[key])
        moves.rows.append(move)
    return moves


def _hidden_causes(old: Fit, new: Fit) -> str:
    causes = []
    if old.data.weighting != new.data.weighting:
        causes.append(f"New data includes the change from {old.data.weighting} to {new.data.weighting}.")
    has_shocks = old.shocks.years.any() or new.shocks.is_by_degree
    if has_shocks and old.data.shock_rule.by_thresholds and not new.data.shock_rule.by_thresholds:
        causes.append(
            "The old version took each year wholly in or out, as its release did. Model includes the change to "
            "weights, and any re-reading starts from the weights that the old data gives today."
        )
    return " ".join(causes)


def with_choice_of(old: Fit, new: Fit) -> Fit:
    """The new fit on the old one's basis, if the user's choice of a basis differs."""
    return new if old.basis.choice.identity == new.basis.choice.identity else new.on_basis_of(old)


def _values(fit: Fit, moves: Moves) -> _Values:
    table = key_figures(fit, moves.year, moves.interest, age=moves.age).by_series
    return {
        (Series(row["population"], row["sex"]), measure): float(row[column])
        for row in table.to_dict("records")
        for measure, column in _COLUMNS.items()
        if math.isfinite(row[column])
    }
