"""The whole note. `mortality explain` prints it and the report draws it."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, is_dataclass
from typing import Any, Self

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.data.shocks.table import WeightedYear, weighted_years
from mortality_models.evaluation.explanation.pension import Pension
from mortality_models.evaluation.explanation.sensitivities import Sensitivity, sensitivities, tied_model
from mortality_models.evaluation.explanation.steps import ValuedStep, valued_steps
from mortality_models.evaluation.explanation.track_record import TrackRecord, track_record
from mortality_models.life_tables.key_figures import INTEREST
from mortality_models.models.basis.contradictions import contradictions
from mortality_models.models.basis.long_run import LongRun
from mortality_models.models.fit import Fit

# By their rows' labels: what fits each on the champion's data.
TiedModels = Mapping[str, Callable[[], Fit]]


@dataclass(frozen=True)
class BasisNote:
    fit: Fit
    pension: Pension
    steps: list[ValuedStep]
    sensitivities: list[Sensitivity]
    # None if nothing was to be fitted.
    track_record: TrackRecord | None
    # What is missing, and why.
    gaps: list[str]

    @classmethod
    def of(cls, fit: Fit, chosen: Array, tied: TiedModels | None, interest: float = INTEREST) -> Self:
        """With `tied` as None, the parts that fit a model are left out."""
        pension, gaps = Pension.of(fit, chosen, interest), []
        steps, varied = valued_steps(fit, pension), sensitivities(fit, pension)
        for label, fitted in (tied or {}).items():
            try:
                varied.append(tied_model(label, fitted(), fit, pension))
            # A user's own model may raise anything, and the rest stands without it.
            except Exception as error:
                gaps.append(f"The tied model {label} cannot be fitted: {error}")
        record = None if tied is None else track_record(fit, pension)
        return cls(fit, pension, steps, varied, record, gaps + (record.notes if record else []))

    @property
    def final(self) -> Array:
        return self.steps[-1].figures

    @property
    def chosen(self) -> Array:
        return np.array([self.fit.data.series.index(one) for one in self.pension.series])

    @property
    def weighted_years(self) -> list[WeightedYear]:
        chosen = {one.population for one in self.pension.series}
        return [one for one in weighted_years(self.fit.shocks, self.fit.data) if one.population in chosen]

    @property
    def estimated_rate(self) -> tuple[Array, Array] | None:
        """The long-term rate and its prior's share, both shaped (chosen series, age), if the rate was estimated."""
        long_run = self.fit.basis.step(LongRun)
        if not long_run or long_run.is_given:
            return None
        prior = next(step.note.values["prior_share"] for step in self.steps if step.note.name == LongRun.name)
        return long_run.rate_at(self.fit.data.ages)[self.chosen], prior[self.chosen]

    def record(self) -> dict[str, Any]:
        """As `explain --json` has it."""
        data, pension = self.fit.data, self.pension
        return {
            "basis": self.fit.basis.settings.model_dump(mode="json"),
            **{name: getattr(pension, name) for name in ("age", "year", "interest")},
            "series": [one._asdict() for one in data.series],
            **{name: getattr(data, name) for name in ("ages", "age_widths", "year_step")},
            "steps": [
                note._asdict() | {"values": _plain(note.values), "figures": pension.records(figures)}
                for note, figures in self.steps
            ],
            "weighted_years": [one._asdict() for one in self.weighted_years],
            "sensitivities": [one._asdict() | {"figures": pension.records(one.figures)} for one in self.sensitivities],
            "track_record": [
                one._asdict() | {"error": one.error} for one in (self.track_record or TrackRecord()).forecasts
            ],
            "warnings": contradictions(self.fit.basis, data, self.chosen),
            "notes": self.gaps,
        }


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    return {key: asdict(one) if is_dataclass(one) and not isinstance(one, type) else one for key, one in values.items()}
