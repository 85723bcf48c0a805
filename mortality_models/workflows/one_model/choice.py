"""The model and the data that `fit`, `backtest` and `life-table` are given."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.shocks import shocks_of, suspected_shocks
from mortality_models.data.shocks.wording import shock_text
from mortality_models.data.source import read_data
from mortality_models.errors import InputError
from mortality_models.models.base import Model
from mortality_models.models.catalog import create_model, model_class
from mortality_models.models.fit import Fit
from mortality_models.models.user_code import look_in
from mortality_models.workflows.remarks import Listener, describe
from mortality_models.yaml_files import parse_yaml

# A shock so near the data's end still sets the level or the pace of most models.
_RECENT_YEARS = 5


def class_from(name: str) -> type[Model]:
    """A shipped model, or a user's own from the current folder."""
    look_in(Path.cwd())
    return model_class(name)


def data_from(data_options: dict[str, Any]) -> MortalityData:
    if "source" not in data_options:
        raise InputError("No data was given. Add --data with a file, a folder or an embedded sample (us, denmark).")
    data = read_data(**data_options)
    if "shock_half_life" in data_options and data.shock_rule.years == "none":
        raise InputError("--shock-half-life needs shock years. Add --shocks auto, or leave it out.")
    return data


@dataclass(frozen=True)
class ModelChoice:
    name: str
    # As `--set` takes them.
    assignments: list[str] = field(default_factory=list)
    data_options: dict[str, Any] = field(default_factory=dict)
    seed: int = 0

    def model(self) -> Model:
        class_from(self.name)
        settings = {}
        for assignment in self.assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"--set {assignment}: there is no '='. Write it as KEY=VALUE, such as window=30.")
            settings[key.strip()] = parse_yaml(value, f"--set {assignment}")
        return create_model(self.name, **settings)

    def fitted(self, listener: Listener) -> Fit:
        model, data = self.model(), data_from(self.data_options)
        listener.note(f"Fitting {self.name} to {describe(data)}")
        self.remark_on(model, data, listener)
        fit = model.fit(data, seed=self.seed)
        if not fit.estimate.converged:
            listener.warn("the fit did not converge. Try simpler settings, or other ages or years.")
        return fit

    def remark_on(self, model: Model, data: MortalityData, listener: Listener, scored_years: int = 0) -> None:
        """Names the shock years, or warns of recent ones if the user has not said what to do with them."""
        if data.reference and not model.uses_reference:
            listener.warn(
                f"{self.name} takes nothing from the reference but its shock years, and those only with --shocks. "
                "The model `relative` learns from it."
            )
        if data.shock_rule.years != "none":
            listener.note(f"Shock years: {shock_text(shocks_of(data).by_population(data), data) or 'none'}")
            if shocks_of(data).is_by_degree:
                listener.note("Years count by degree. `mortality data inspect` gives each one's excess and weight.")
        elif "shocks" not in self.data_options:
            since = data.last_year - max(_RECENT_YEARS, scored_years)
            found = {name: [year for year in years if year > since] for name, years in suspected_shocks(data).items()}
            if recent := {name: years for name, years in found.items() if years}:
                listener.warn(
                    f"mortality in {shock_text(recent, data)} looks like a passing shock, which "
                    "is here taken as lasting. Give --shocks auto to let it fade, or --shocks none to keep it."
                )
