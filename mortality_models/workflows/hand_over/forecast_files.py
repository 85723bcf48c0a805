"""A forecast and its simulated paths as files, for `fit` and `forecast`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError
from mortality_models.life_tables.hand_over import HandOver, Value
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.fit import Fit
from mortality_models.models.forecast import check_level
from mortality_models.models.forecast_tables import ForecastValues
from mortality_models.models.uncertainty.bootstrap import check_refits
from mortality_models.models.uncertainty.paths import check_paths
from mortality_models.table_files import check_size, write_table
from mortality_models.workflows.hand_over.about import About, about_basis, about_interval
from mortality_models.workflows.inputs import check_outputs
from mortality_models.workflows.remarks import Listener

_MOST_RATES = 50_000_000
_VALUES = {
    "rate": "rate: the death rate m",
    "q": "q: the probability of dying in the age group, or within a year in an open one",
    "improvement": "improvement: 1 - q(age, year) / q(age, year - 1), as a yearly rate",
}
_BOUNDED = {"observed": "the rates that will be observed", "trend": "the underlying rates"}


@dataclass(frozen=True)
class ForecastRequest:
    horizon: int
    out: Path | None
    level: float
    interval: str
    bootstrap: int
    paths_out: Path | None
    paths: int
    seed: int
    wide: bool = False
    value: Value = "rate"
    to_age: int | None = None

    def check(self, inputs: Iterable[str]) -> None:
        """Refuse what would fail only after the work is done."""
        check_level(self.level)
        check_refits(self.bootstrap)
        check_paths(self.paths)
        check_outputs([self.out, self.paths_out], inputs)


class ForecastFiles:
    def __init__(
        self,
        fit: Fit,
        request: ForecastRequest,
        about: About,
        listener: Listener,
        chosen: Array | None = None,
    ) -> None:
        self._fit, self._request, self._listener = fit, request, listener
        chosen = np.arange(len(fit.data.series)) if chosen is None else chosen
        self.hand_over = HandOver(fit, request.horizon, chosen, request.value, request.to_age)
        self.about = about | self._assumptions(chosen)
        if request.paths_out:
            self._check_paths(request.paths_out)

    def values(self) -> ForecastValues:
        request = self._request
        if request.bootstrap:
            self._listener.note(f"Refitting {request.bootstrap:,} times to resampled deaths")
        found = self._fit.forecast_at_data_ages(
            request.horizon, request.level, interval=request.interval, bootstrap=request.bootstrap
        )
        return self.hand_over.forecast(found)

    def write_paths(self, values: ForecastValues) -> None:
        request = self._request
        if request.paths_out:
            rates = self._fit.path_batches(request.horizon, request.paths, request.seed, bootstrap=request.bootstrap)
            about = self.about | {
                "Interval": f"none: {request.paths:,} paths of the underlying rates, seed {request.seed}"
            }
            write_table(values.paths_table(self.hand_over.paths(rates), wide=request.wide), request.paths_out, about)
            self._listener.note(f"Wrote {request.paths:,} paths to {request.paths_out}")

    def _assumptions(self, chosen: Array) -> About:
        request, fit = self._request, self._fit
        about = {"Values": _VALUES[request.value], "Series": ", ".join(map(str, self.hand_over.series))}
        about |= {"Horizon": f"{request.horizon} years from {self._fit.data.last_year + 1}"}
        about |= {"Ages": f"{self.hand_over.ages[0]}-{self.hand_over.ages[-1]}"}
        if request.value == "improvement":
            about |= about_basis(fit.on(fit.basis.without(BaseTable)), chosen)
            if fit.basis.step(BaseTable):
                about[BaseTable.title] = "Not used: a scale is the same for any table."
                self._listener.note("An improvement scale is the same for any table, so the base table is not used.")
            return about | {"Interval": "none: a scale is a best estimate"}
        about |= about_basis(fit, chosen)
        refits = f", with {request.bootstrap} bootstrap refits" * bool(request.bootstrap)
        return about | about_interval(self._fit, request.level, _BOUNDED[request.interval] + refits)

    def _check_paths(self, out: Path) -> None:
        data, paths, ages = self._fit.data, self._request.paths, len(self.hand_over.ages)
        steps = data.steps_in(self._request.horizon)
        # Every series is simulated, also where only some are written.
        rates = paths * steps * max(len(data.series) * len(data.ages), len(self.hand_over.series) * ages)
        if rates > _MOST_RATES:
            raise InputError(
                f"{out}: {paths:,} paths hold {rates:,} rates, and a file takes {_MOST_RATES:,}. Give --paths "
                f"{_MOST_RATES * paths // rates} or fewer, and another --seed for each further file."
            )
        check_size(out, paths * len(self.hand_over.series) * ages * (1 if self._request.wide else steps))
