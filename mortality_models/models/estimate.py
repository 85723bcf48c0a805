"""What a model learns from data, and what it is handed to learn and to simulate."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError


@dataclass(frozen=True)
class Estimate:
    """What a model's `estimate` gives and its `project` reads.

    It holds plain arrays and JSON values, so that every model is saved and loaded by the same code.

    Args:
        fitted: In-sample log rates in the shape of the data, and NaN where the model has none.
        arrays: Whatever `project` needs.
        n_parameters: The number of fitted parameters, for AIC and BIC.
        learning_curve: The training loss in each epoch, which a sweep logs as `train_loss`.
        held_out_curve: The same loss on examples that were not trained on, after each of those epochs. A sweep logs
            it as `held_out_loss`.

    Example:
        >>> logs = filled_log_rates(data)
        >>> Estimate(logs, {"last": logs[..., -1]}, n_parameters=logs[..., -1].size)
    """

    fitted: Array
    arrays: dict[str, Array]
    n_parameters: int
    # The parameters of the index forecasters, which the in-sample criteria leave out.
    n_index_parameters: int = 0
    log_likelihood: float | None = None
    n_observations: int | None = None
    # Logged with the run. `converged: False`, here or in a part, is reported to the user.
    diagnostics: dict[str, Any] = field(default_factory=dict)
    learning_curve: tuple[float, ...] = ()
    # Nested estimates: of each series, of the indices, or of an ensemble's members.
    parts: dict[str, "Estimate"] = field(default_factory=dict)
    # The model's `tuned_constants` when it was fitted. `project` reads these, so a later release forecasts the same.
    constants: dict[str, Any] = field(default_factory=dict)
    held_out_curve: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        # Users' training loops give lists, arrays and tensors.
        for name in ("learning_curve", "held_out_curve"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        if len(self.held_out_curve) not in (0, len(self.learning_curve)):
            raise InputError(
                f"The estimate's held_out_curve has {len(self.held_out_curve)} values, and its learning_curve has "
                f"{len(self.learning_curve)}. Give each of them one value for every epoch."
            )

    @property
    def converged(self) -> bool:
        return bool(self.diagnostics.get("converged", True)) and all(part.converged for part in self.parts.values())

    @property
    def uses_seed(self) -> bool:
        """Whether a user's model, here or in a part, read `context.seed`."""
        return bool(self.diagnostics.get("uses_seed")) or any(part.uses_seed for part in self.parts.values())

    def all_diagnostics(self) -> dict[str, Any]:
        nested = {name: found for name, part in self.parts.items() if (found := part.all_diagnostics())}
        return self.diagnostics | nested

    def first_learning_curve(self) -> tuple[float, ...]:
        return self._first_trained().learning_curve

    def losses_by_epoch(self) -> dict[str, list[tuple[int, float]]]:
        """The curves of one training run: its own, or else that of its first part that had one."""
        trained = self._first_trained()
        return {
            name: points
            for name, curve in (("train_loss", trained.learning_curve), ("held_out_loss", trained.held_out_curve))
            if (points := [(epoch, loss) for epoch, loss in enumerate(curve, start=1) if math.isfinite(loss)])
        }

    def _first_trained(self) -> "Estimate":
        candidates = (self, *(part._first_trained() for part in self.parts.values()))
        return next((one for one in candidates if one.learning_curve), self)


@dataclass(frozen=True)
class Context:
    """How to fit, as opposed to what. A model draws all its randomness from `seed`."""

    seed: int = 0
    device: str = "cpu"


class WatchedContext(Context):
    """Notes whether its seed is read, which shows that a model is random without its author having to say so."""

    seed_was_read = False

    def __getattribute__(self, name: str) -> Any:
        if name == "seed":
            object.__setattr__(self, "seed_was_read", True)
        return super().__getattribute__(name)


class Noise:
    """The shocks of a simulation. `Noise()` gives one path of zeros, so a point forecast runs the same code.

    Draws are shaped (path, *shape, step). Each call has a stream of its own, drawn step by step, so a longer horizon
    leaves the earlier steps as they were.
    """

    def __init__(self, paths: int | None = None, seed: int = 0) -> None:
        self.active = paths is not None
        self.paths = paths or 1
        self._seeds = np.random.SeedSequence(seed)

    def normal(self, *shape: int, steps: int) -> Array:
        return self._draw("standard_normal", (), shape, steps)

    def student_t(self, degrees_of_freedom: float, *shape: int, steps: int) -> Array:
        """Student-t shocks scaled to unit variance."""
        return self._draw("standard_t", (degrees_of_freedom,), shape, steps) * np.sqrt(1 - 2 / degrees_of_freedom)

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self._seeds.spawn(1)[0])

    def _draw(self, distribution: str, arguments: tuple[float, ...], shape: tuple[int, ...], steps: int) -> Array:
        if not self.active:
            return np.zeros((1, *shape, steps))
        return np.moveaxis(getattr(self.generator(), distribution)(*arguments, size=(steps, self.paths, *shape)), 0, -1)
