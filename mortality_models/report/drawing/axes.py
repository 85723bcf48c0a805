"""An axis: where a value lies on it, and its ticks."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mortality_models.data.mortality_data import Array


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    log: bool = False
    whole: bool = False
    unit: str = ""

    @classmethod
    def around(
        cls, values: Iterable[ArrayLike], *, log: bool = False, whole: bool = False, unit: str = "", pad: float = 0.05
    ) -> "Axis":
        """Just wide enough for the values that can be drawn."""
        found = np.concatenate([[], *(_scaled(np.ravel(part), log) for part in values)])
        found = found[np.isfinite(found)]
        low, high = (found.min(), found.max()) if len(found) else (0.0, 1.0)
        margin = (
            (high - low) * pad
            if high - low > 1e-4 * (1 if log else abs(high))
            else 1
            if whole
            else 0.1
            if log
            else abs(high) / 20 or 0.5
        )
        ends = (low if low == 0 < high and not log else low - margin), high + margin
        start, stop = (float(10**end if log else end) for end in ends)
        return cls(start, stop, log, whole, unit)

    def place(self, values: ArrayLike) -> Array:
        """0 at the low end and 1 at the high end. NaN for a value that has no place, such as zero on a log axis."""
        low, high = _scaled([self.low, self.high], self.log)
        return np.asarray((_scaled(values, self.log) - low) / (high - low))

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most so many round values, each as its place and its label."""
        values = self._log_ticks(most) if self.log and self.high / self.low > 10 else self._even_ticks(most)
        return [(float(p), self._label(v)) for p, v in zip(self.place(values), values, strict=True)]

    def _even_ticks(self, most: int) -> list[float]:
        power = 10 ** np.floor(np.log10((self.high - self.low) / most))
        for step in power * np.array([1, 2, 5, 10, 20]):
            step = max(step, 1) if self.whole else step
            multiples = range(int(np.ceil(self.low / step - 1e-9)), int(np.floor(self.high / step + 1e-9)) + 1)
            if len(multiples) <= most:
                break
        return [step * multiple for multiple in multiples]

    def _log_ticks(self, most: int) -> list[float]:
        powers = range(int(np.floor(np.log10(self.low))), int(np.log10(self.high)) + 1)
        for leads in ((1, 2, 5), (1, 3), (1,)):
            values = [v for power in powers for lead in leads if self.low <= (v := lead * 10.0**power) <= self.high]
            if len(values) <= most:
                break
        return values[:: -(-len(values) // most)]

    def _label(self, value: float) -> str:
        return f"{value:.7g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "\N{MINUS SIGN}") + self.unit


def _scaled(values: ArrayLike, log: bool) -> Array:
    values = np.asarray(values, dtype=float)
    return np.log10(np.where(values > 0, values, np.nan)) if log else values
