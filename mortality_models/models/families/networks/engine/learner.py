"""One network's side of training: the examples that it draws, and when it stops."""

import math

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.errors import FitError, UnsuitableDataError
from mortality_models.models.families.networks.engine.network import Network
from mortality_models.models.families.networks.engine.optimizer import LearningRateSchedule
from mortality_models.models.families.networks.examples import Examples
from mortality_models.models.families.networks.training_settings import TrainingSettings

_HELD_OUT_SHARE = 0.1
_WIND_DOWN_EPOCHS = 3
_CHECKED_ROWS = 2048


class Learner:
    """With `later` examples it keeps the weights that did best on them, be those its first. Without, it holds out a
    random tenth, and winds down once that stops gaining."""

    def __init__(
        self,
        network: Network,
        examples: Examples,
        settings: TrainingSettings,
        later: Examples | None = None,
        *,
        is_twin: bool = False,
    ) -> None:
        """A twin holds out its tenth only to measure the loss there. Nothing else is kept of it."""
        self.network, self.examples, self.later, self._patience = network, examples, later, settings.patience
        rows = examples.counted
        if len(rows) < 2:
            raise UnsuitableDataError(
                "The network has fewer than two examples to learn from. Give more years with deaths."
            )
        checked = later.counted if later else rows[:0]
        is_brief = self._patience is not None and self._patience + _WIND_DOWN_EPOCHS >= settings.epochs - 1
        # Too brief a training cannot stop early, so it takes every example, and leaves the watching to a twin.
        self.needs_twin, self._is_twin = is_brief and not later and len(rows) * _HELD_OUT_SHARE >= 1, is_twin
        if is_twin or (self._patience and not later and not is_brief):
            is_held_out = network.random.permutation(len(rows)) < int(len(rows) * _HELD_OUT_SHARE)
            checked, rows = rows[is_held_out], rows[~is_held_out]
        self.rows, self.checked = rows, network.random.permutation(checked)[:_CHECKED_ROWS]
        self.batch_size = min(settings.batch_size, len(rows))
        self.steps = min(math.ceil(len(rows) / self.batch_size), settings.steps_per_epoch or len(rows))
        self.schedule = LearningRateSchedule(settings.learning_rate, settings.epochs * self.steps)
        self.curve: list[float] = []
        self._checks: list[float] = []

    def batches(self) -> Array:
        """An epoch's rows, shaped (step, example).

        Each batch draws evenly from low targets to high, which steadies both gradients and batch statistics.
        """
        random, count = self.network.random, self.steps * self.batch_size
        whole, rest = divmod(count, len(self.rows))
        drawn = random.choice(len(self.rows), rest, replace=False, shuffle=False)
        places = np.sort(np.concatenate([np.arange(len(self.rows) * whole), drawn]))
        return random.permuted(self.rows[places].reshape(-1, self.steps), axis=1).T

    def spread_rows(self, count: int) -> Array:
        """So many rows, evenly from low targets to high."""
        return self.rows[np.arange(count) * len(self.rows) // count]

    def note_epoch(self, loss: float) -> None:
        self.curve.append(loss)
        if not (math.isfinite(loss) or self._is_twin):
            raise FitError(f"Training diverged: the loss is {loss} in epoch {len(self.curve)}. Lower learning_rate.")

    def note_check(self, loss: float) -> bool:
        """Take in the held-out loss, and say whether the present weights are to be kept."""
        self._checks.append(loss)
        since_best = len(self._checks) - 1 - int(np.argmin(np.nan_to_num(self._checks, nan=np.inf)))
        if self._patience and not self._is_twin and since_best >= self._patience:
            # Weights are noisy while the rate is high, so unless earlier ones are kept it is first brought to zero.
            wind_down = 0 if self.later else _WIND_DOWN_EPOCHS * self.steps
            self.schedule.steps_left = min(self.schedule.steps_left, wind_down)
        return self.later is not None and since_best == 0

    @property
    def held_out_curve(self) -> tuple[float, ...]:
        """The loss on any held-out examples after each epoch."""
        # With `later` examples the untrained network is checked too.
        checks = np.array(self._checks[self.later is not None :])
        if len(checks):
            # All examples have a mean weight of one, and a few of them may be far from that.
            checks /= (self.later or self.examples).answers[self.checked, 1].mean()
        return tuple(checks)
