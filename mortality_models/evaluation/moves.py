"""How life expectancy and an annuity move from one fit to another, by the data, the model and the basis."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from mortality_models.data.mortality_data import Series
from mortality_models.errors import MortalityError
from mortality_models.life_tables.key_figures import INTEREST, PENSION_AGE, key_figures
from mortality_models.models.fit import Fit

MEASURES = {"e0": "Period e0", "cohort_e65": "Cohort e65", "annuity_65": "Annuity at 65"}
_COLUMNS = dict(zip(MEASURES, ("e0", "cohort_expectancy", "annuity"), strict=True))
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
    # Why figures, or their split, are missing.
    note: str = ""
    # Whether a forecast could not be valued.
    failed: bool = False

    @property
    def largest(self) -> Move | None:
        """The annuity that moves by the greatest share."""
        annuities = (row for row in self.rows if row.measure == "annuity_65")
        return max(annuities, key=lambda row: abs(row.relative), default=None)

    @property
    def has_basis_change(self) -> bool:
        return any(row.basis_change for row in self.rows)

    @property
    def caption(self) -> str:
        age = "" if self.age == PENSION_AGE else f" A version has no age {PENSION_AGE}, so {self.age} stands for it."
        return (
            f"Both versions are valued in {self.year}. The annuity pays 1 a year in advance, at "
            f"{self.interest:.0%} interest.{age}"
        )

    def record(self) -> dict[str, Any]:
        """As the commands' JSON has it."""
        rows = [asdict(row) | {"total": row.total, "relative": row.relative} for row in self.rows]
        return {key: value for key, value in asdict(self).items() if key != "failed"} | {"rows": rows}

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    @classmethod
    def from_json(cls, content: bytes) -> "Moves":
        stored = json.loads(content)
        return cls(**stored | {"rows": [Move(**row) for row in stored["rows"]]})


def measure_moves(old: Fit, new: Fit, from_version: int, one_model: Callable[[], tuple[Fit, Fit]]) -> Moves:
    """The moves of the series that both have, in the first year that both forecast.

    `one_model` gives the same model fitted on the old data and on the new. What differs between those two is put
    down to the data. What the new fit owes to another basis than the old is the basis's part, and the rest is the
    model's. Both of `one_model` are on the old basis.
    """
    ages = [int(age) for age in new.basis.own_ages(new.data) if age >= PENSION_AGE]
    ages = [age for age in ages if age in old.basis.own_ages(old.data)]
    year = max(old.data.last_year, new.data.last_year) + 1
    moves = Moves(from_version, year, [], age=min(ages, default=PENSION_AGE))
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
        first, second = map(values, one_model())
        on_old_basis = values(with_choice_of(old, new))
    # A user's own model may raise anything, and the totals stand without it.
    except Exception as error:
        first, second, on_old_basis = {}, {}, {}
        moves = replace(moves, note=f"The moves are not split, as the old model cannot be refitted: {error}")
    for key in shared:
        move = Move(*key[0], key[1], before[key], after[key])
        if key in first and key in second and key in on_old_basis:
            new_data, basis = second[key] - first[key], after[key] - on_old_basis[key]
            move = replace(move, new_data=new_data, model_change=move.total - new_data - basis, basis_change=basis)
        moves.rows.append(move)
    return moves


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
