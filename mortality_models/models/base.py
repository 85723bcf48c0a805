"""What every model is, and how it is fitted."""

from collections.abc import Sequence
from dataclasses import replace

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import calm_part
from mortality_models.errors import UnsuitableDataError
from mortality_models.models.estimate import Context, WatchedContext
from mortality_models.models.fit import Fit
from mortality_models.models.projector import Projector, is_shipped


class Model(Projector):
    """A model holds settings and no data. A subclass declares its settings as fields and writes two methods.

    Args:
        window: Fit to the last so many years only. A subclass's settings are further pydantic fields.

    Example:
        >>> class LastRates(Model):
        ...     def estimate(self, data, context):
        ...         return Estimate(np.log(data.rates), {}, n_parameters=data.rates[..., -1].size)
        ...     def project(self, estimate, data, steps, noise):
        ...         return np.repeat(estimate.fitted[None, ..., -1:], steps, axis=-1)
    """

    def fit(self, data: MortalityData, *, seed: int = 0, device: str = "cpu") -> Fit:
        """Estimate the model.

        Args:
            data: What `read_data` gives. If it has a rule for shocks, their passing excess is kept out of the estimate.
            seed: Seeds the training and the intervals.
            device: `cpu` or `cuda`, for networks.

        Example:
            >>> create_model("lee_carter").fit(read_data("denmark", ages="0-99")).forecast(10).to_frame()
        """
        return self._fit_together([data], Context(seed, device))[0]

    def fit_each(self, datasets: Sequence[MortalityData], context: Context) -> list[Fit]:
        """A separate fit to each, such as the pasts of a backtest's folds."""
        if type(self).fit is not Model.fit:
            return [self.fit(data, seed=context.seed, device=context.device) for data in datasets]
        return self._fit_together(datasets, context)

    def _fit_together(self, datasets: Sequence[MortalityData], context: Context) -> list[Fit]:
        calm = [calm_part(data) for data in datasets]
        for data in calm:
            self.check(data)
        watched = WatchedContext(context.seed, context.device)
        # Shipped models hand the seed on to their parts, whether or not those have a use for it.
        estimates = self.estimate_each(list(map(self.training_data, calm)), context if is_shipped(self) else watched)
        if watched.seed_was_read:
            estimates = [replace(one, diagnostics=one.diagnostics | {"uses_seed": True}) for one in estimates]
        return [
            Fit(self, data, replace(estimate, constants=self.tuned_constants | estimate.constants), context.seed)
            for data, estimate in zip(datasets, estimates, strict=True)
        ]


def require_counts(data: MortalityData, what: str) -> None:
    if not data.has_counts:
        raise UnsuitableDataError(f"{what} needs deaths and exposures, and the data has only rates. Give the counts.")


def require_ages(data: MortalityData, count: int, what: str) -> None:
    if len(data.ages) < count:
        raise UnsuitableDataError(f"{what} needs {count} ages and the data has {len(data.ages)}. Give more ages.")
