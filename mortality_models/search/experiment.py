"""An experiment: data, backtest plan, objective, baselines and searches. A sweep is a function of this one file."""

import logging
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mortality_models.data.given_counts import Weighting
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError, suggest
from mortality_models.evaluation.metrics import OBJECTIVES
from mortality_models.evaluation.plan import BacktestPlan
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.models.catalog import create_model, model_class
from mortality_models.models.user_code import look_in
from mortality_models.search.shipped import YAML_SUFFIXES, locate, shipped
from mortality_models.search.space import SearchSpace
from mortality_models.settings import Settings
from mortality_models.tracking.records import ENSEMBLE, INCUMBENT
from mortality_models.yaml_files import parse_yaml, read_yaml

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}
_DEFAULT_SEARCH = {"arima": {"trials": 24}, "polynomial": {"trials": 24}, "lstm": {}, "deep_wide": {}}
# Names, populations and labels. Numbers among the data's keys are converted when they are checked.
_AS_TYPED = ("name", "data", "baselines.*.name", "search.?", "search.*.trend_from")
MOST_TRIALS, _MOST_DAYS, _MOST_REPEATS = 100_000, 1000, 100
DEFAULT_LAG = 4


def _as_seconds(value: Any) -> float:
    text = str(value).replace(" ", "")
    if re.fullmatch(r"\d+(:[0-5]?\d){1,2}", text):
        return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))
    if not re.fullmatch(r"(\d+(\.\d+)?[hms])+|\d+(\.\d+)?", text):
        raise ValueError(f"'{value}' is not a duration. Write it like 90s, 10m or 1h30m")
    return sum(float(number) * _SECONDS[unit] for number, unit in re.findall(r"([\d.]+)([hms]?)", text))


def _known_objective(name: str) -> str:
    if name not in OBJECTIVES:
        raise ValueError(f"'{name}' is not an error to minimise. {suggest(name, OBJECTIVES)}")
    return name


def _one_line(name: str) -> str:
    if not name.strip() or "\n" in name or len(name) > 200:
        raise ValueError("a name is one line of at most 200 characters")
    if unseen := next((character for character in name if not character.isprintable()), None):
        called = f"U+{ord(unseen):04X} {unicodedata.name(unseen, '').lower()}".strip()
        raise ValueError(f"character {name.index(unseen) + 1} is invisible ({called}). Type the name anew")
    return name


def _not_endless(seconds: float) -> float:
    if seconds > _MOST_DAYS * 24 * 3600:
        raise ValueError(f"a time limit is {_MOST_DAYS:,} days at most. Give a shorter one")
    return seconds


def _known_lag(value: Any) -> Any:
    if value != "none" and not (type(value) is int and 1 <= value <= MOST_TRIALS):
        raise ValueError(f"it is {value!r}. Give a number of trials from 1 to {MOST_TRIALS:,}, or none")
    return value


Duration = Annotated[float, BeforeValidator(_as_seconds), Field(gt=0), AfterValidator(_not_endless)]
Sampler = Literal["tpe", "gp", "random"]
Name = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(_one_line)]


class Baseline(Settings):
    name: Name
    model: str
    params: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _name_defaults_to_model(cls, value: Any) -> Any:
        value = {"model": value} if isinstance(value, str) else value
        return {"name": value.get("model")} | value if isinstance(value, dict) and "model" in value else value


class Family(Settings):
    trials: int = Field(20, ge=1, le=MOST_TRIALS)
    space: SearchSpace
    fixed: dict[str, Any] = Field(default_factory=dict)
    # In place of the experiment's.
    sampler: Sampler | None = None
    # For networks: the family of `local_trend` whose best settings become their `trend`.
    trend_from: Name | None = None

    @property
    def searched(self) -> SearchSpace:
        return self.space.with_fixed(self.fixed)


class Experiment(Settings):
    name: Name
    data: DataSpec
    backtest: BacktestPlan = BacktestPlan()
    objective: Annotated[str, AfterValidator(_known_objective)] = "mse_log"
    seed: int = Field(0, ge=0, lt=2**31)
    baselines: list[Baseline] = Field(["naive", "random_walk", "lee_carter"], validate_default=True)
    search: dict[Name, Family]
    sampler: Sampler = "tpe"
    # Whose trials may be stopped after a poor first fold.
    prune: Literal["networks", "all", "none"] = "networks"
    # The fresh seeds on which a random model's best settings are scored again. 1 for none.
    repeats: int = Field(3, ge=1, le=_MOST_REPEATS)
    # A proposal sees the results from so many trials back, which makes a sweep repeatable. With none: all there are.
    lag: Annotated[int | Literal["none"], BeforeValidator(_known_lag)] = DEFAULT_LAG
    time_limit: Duration | None = None
    trial_time_limit: Duration = 1800
    promotion_margin: float = Field(0.02, ge=0, lt=1)
    # The move in an annuity above which a new version waits for `mortality promote`.
    hold_above: float | None = Field(None, ge=0, lt=1)
    # What lies between the champion's projection and its tables. Without it: the default basis.
    basis: BasisSettings | None = None

    @model_validator(mode="after")
    def _rows_are_distinct(self) -> Self:
        names = [baseline.name for baseline in self.baselines]
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two baselines are named '{repeated}'. Give each a name of its own")
        if reserved := {ENSEMBLE, INCUMBENT} & {name.partition("/")[0] for name in (*names, *self.search)}:
            raise ValueError(f"'{reserved.pop()}' is the name of a row that the sweep adds itself. Choose another")
        if not names and not self.search:
            raise ValueError("there is nothing to run. Add baselines or a search")
        return self

    @model_validator(mode="after")
    def _trends_have_a_source(self) -> Self:
        trends = [name for name, family in self.search.items() if family.space.model == "local_trend"]
        for name, family in self.search.items():
            if family.trend_from and family.trend_from not in trends:
                raise ValueError(
                    f"search.{name}: trend_from is '{family.trend_from}', and no family of that name searches "
                    "local_trend. Add one, or remove trend_from"
                )
            if family.trend_from and "trend" not in model_class(family.space.model).model_fields:
                raise ValueError(f"search.{name}: {family.space.model} has no trend to take. Remove trend_from")
        return self

    def read_basis(self, weighting: Weighting) -> BasisChoice:
        return BasisChoice.read(self.basis or BasisSettings(), usual_year=None, weighting=weighting)

    def to_yaml(self) -> str:
        """The experiment with its defaults and search spaces written out. It loads as it is."""
        values = self.model_dump(mode="json", exclude_none=True)
        values["data"] = self.data.model_dump(mode="json", exclude_defaults=True)
        values["search"] = {
            name: {"trials": family.trials, "space": family.searched.model_dump(mode="json", exclude_defaults=True)}
            | family.model_dump(include={"sampler", "trend_from"}, exclude_none=True)
            for name, family in self.search.items()
        }
        return yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def load_experiment(
    name_or_path: str | Path | Mapping[str, Any],
    data_options: dict[str, Any] | None = None,
    trials: int | None = None,
    time_limit: str | float | None = None,
    *,
    seed: int | None = None,
    unattended: bool = False,
) -> Experiment:
    """Read and check an experiment, with the command line's replacements applied.

    It may also be given as the keys of such a file. Its paths are then relative to the working folder.
    With `unattended`, a start outside its space draws a warning and not an error, so a scheduled job goes on.
    """
    if isinstance(name_or_path, Mapping):
        folder, place, values = Path.cwd(), "The experiment", dict(name_or_path)
    else:
        path = locate("experiments", str(name_or_path), Path.cwd())
        folder, place, values = path.parent, str(name_or_path), read_experiment_file(path)
    if not isinstance(values, dict):
        raise InputError(f"{place}: an experiment is a map with at least name and data. `mortality init` writes one.")
    look_in(folder)
    if not set(values) <= set(Experiment.model_fields):
        # A misspelt key is the first thing to report, since it explains whatever else seems to be missing.
        Experiment.checked(values, place)
    values["data"] = _data_spec(values.get("data"), data_options or {}, folder, place)
    search = values.get("search", _DEFAULT_SEARCH) or {}
    if not isinstance(search, dict):
        raise InputError(f"{place}: 'search' maps families to their options. Write it like lstm: {{trials: 20}}.")
    values["search"] = {name: _family(str(name), options, trials, folder, place) for name, options in search.items()}
    replaced = {key: value for key, value in {"time_limit": time_limit, "seed": seed}.items() if value is not None}
    experiment = Experiment.checked(values | replaced, place)
    if experiment.basis:
        experiment = experiment.model_copy(update={"basis": experiment.basis.relative_to(folder)})
    for name, family in experiment.search.items():
        try:
            family.searched.check_starts()
        except InputError as error:
            if not unattended:
                raise InputError(f"{place}: search.{name}: {error}") from None
            logging.getLogger("mortality_models").warning("Warning: %s: search.%s: %s", place, name, error)
    for baseline in experiment.baselines:
        try:
            create_model(baseline.model, **baseline.params)
        except InputError as error:
            raise InputError(f"{place}: baselines: {error}") from None
    return experiment


def read_experiment_file(path: Path) -> Any:
    """Its keys, unchecked."""
    return read_yaml(path, _AS_TYPED)


def stored_experiment(text: str | bytes) -> Experiment:
    """The experiment that a sweep stored, as it ran then: none of today's defaults or checks is applied."""
    place = "The sweep's experiment.yaml"
    return Experiment.checked(parse_yaml(text, place, _AS_TYPED), place)


def experiment_name(name_or_path: str | Path | Mapping[str, Any]) -> str:
    """The name under which an experiment's results are stored. A name that is no file stands for itself."""
    if isinstance(name_or_path, Mapping):
        return _name_in(name_or_path, "The experiment")
    text = str(name_or_path)
    if not (Path(text).is_file() or text in shipped("experiments") or text.endswith(YAML_SUFFIXES)):
        return text
    path = locate("experiments", text, Path.cwd())
    look_in(path.parent)
    return _name_in(read_experiment_file(path), text)


def _name_in(values: Any, place: str) -> str:
    if not isinstance(values, Mapping) or values.get("name") is None:
        raise InputError(f"{place}: 'name' is missing. Add it.")
    return str(values["name"])


def _data_spec(section: Any, options: dict[str, Any], folder: Path, place: str) -> DataSpec:
    section = section or {}
    section = section if isinstance(section, dict) else {"source": section}
    own = DataSpec.checked({"source": options.get("source", ".")} | section, f"{place}: data")
    if "source" not in section | options:
        raise InputError(f"{place} names no data. Add --data with a file or folder, or data: {{source: ...}}.")
    spec = own.relative_to(folder).overridden(options).relative_to(Path.cwd())
    return spec if spec.shocks else spec.overridden({"shocks": "auto"})


def _family(name: str, options: Any, trials: int | None, folder: Path, place: str) -> Family:
    place = f"{place}: search.{name}"
    if not isinstance(options or {}, dict):
        raise InputError(f"{place}: expected options, such as {{trials: 20}}, but it is {options!r}.")
    options = {"space": name} | (options or {}) | ({} if trials is None else {"trials": trials})
    try:
        if isinstance(options["space"], str | Path):
            path = locate("search_spaces", str(options["space"]), folder)
            look_in(path.parent)
            options["space"] = SearchSpace.checked(read_yaml(path), path.name)
        family = Family.checked(options, "options")
        family.searched.check_against_model()
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix('options: ')}") from None
    return family
