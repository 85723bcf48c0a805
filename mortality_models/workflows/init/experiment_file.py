"""The commented experiment file that `mortality init` writes."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mortality_models.data.amounts.wording import by_weighting, quantity_text
from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.samples import SAMPLES
from mortality_models.data.shocks import shocks_of
from mortality_models.data.source import load
from mortality_models.data.spec import DataSpec
from mortality_models.errors import InputError
from mortality_models.evaluation.plan import BacktestPlan
from mortality_models.folders import whole_or_not_at_all
from mortality_models.models.basis.long_run import CONVERGING, FOLLOWED, GIVEN_CONVERGE_YEARS, GIVEN_TAPER
from mortality_models.models.basis.settings import BasisSettings
from mortality_models.search.experiment import Name
from mortality_models.workflows.init.suggestions import Suggestion, suggested_families, suggested_plan, suggested_ranges
from mortality_models.yaml_files import parse_yaml

_COMMENT_COLUMN = 30
_USUAL_PRACTICE = "{name: one_ratio, model: relative, params: {by_age: false, time_term: false}}"
_WHY = {"years": "earlier years follow other trends", "ages": "above these, few are left and rates are noisy"}


def write_experiment_file(options: dict[str, Any], out: Path, name: str | None) -> MortalityData:
    """Never overwrites. Returns the data that the experiment selects."""
    if out.exists() or out.is_symlink():
        raise InputError(f"{out} exists, and init never overwrites. Choose another file with --out.")
    try:
        TypeAdapter(Name | None).validate_python(name)
    except ValidationError:
        raise InputError("--name: a name is one line of at most 200 characters. Choose another.") from None
    text, data = _experiment_text(options, out.parent, name)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with whole_or_not_at_all(out) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another file with --out.") from None
    return data


def _experiment_text(options: dict[str, Any], folder: Path, name: str | None) -> tuple[str, MortalityData]:
    """The text of an experiment to be kept in `folder`, and the data that it selects."""
    spec = DataSpec.checked({"shocks": "auto"} | options, "data").relative_to(Path.cwd())
    data = load(spec)
    if by_weighting(data):
        spec = spec.overridden({"weighting": data.weighting})
    ranges = {key: value for key, value in suggested_ranges(data).items() if key not in options}
    if ranges:
        spec = spec.overridden(ranges)
        data = spec.select(data).trimmed()
    if spec.reference and data.reference and (theirs := suggested_ranges(data.reference)):
        reference = spec.reference.overridden(theirs)
        spec = spec.model_copy(update={"reference": reference})
        data = replace(data, reference=reference.select(data.reference).trimmed())
    plan = suggested_plan(data)
    lines = [
        "# Which model forecasts this data best? Run `mortality sweep` on this file.",
        _line(f"name: {_yaml(name or _name_of(spec, data))}", "of the experiment and its champion in MLflow"),
        "",
        *_data_lines(spec, data, folder, explained=set(ranges)),
        "",
        *_backtest_lines(plan, data),
        "",
        _line("objective: balanced_deviance", "or mse_log, mape, mse" + ", deviance" * data.has_counts),
        *_baseline_lines(data),
        "",
        "# Each key names a shipped search space. `mortality models` lists the models.",
        "search:",
        *map(_family_line, suggested_families(data, plan)),
        "",
        *_basis_lines(plan),
        "",
        _line("repeats: 3", "fresh seeds on which a network's best settings are scored again"),
        _line("promotion_margin: 0.02", "by which a challenger must beat the champion"),
        _line("hold_above: 0.02", "a version that moves an annuity by more waits for `mortality promote`"),
        _line("# time_limit: 10m", "for the whole sweep"),
    ]
    return "\n".join(lines) + "\n", data


def _data_lines(spec: DataSpec, data: MortalityData, folder: Path, explained: set[str]) -> list[str]:
    values = _section(spec, folder)
    found = sorted({year for years in shocks_of(data).by_population(data).values() for year in years})
    comments = {key: _WHY[key] for key in explained} | {"reference": "learnt from, never scored"}
    comments["weighting"] = "rates by lives, or by amounts such as pensions"
    if spec.shocks == "auto":
        comments["shocks"] = (
            f"or none, years or weights. {f'The last found is {found[-1]}' if found else 'None is found now'}"
        )
    lines = [
        f"# {len(data.series)} series, {data.extent}, {quantity_text(data) if data.has_counts else 'rates only'}.",
        "# Paths are relative to this file. With no last year, retrains take in new ones.",
        "data:",
        *(_line(f"  {key}: {_yaml(value)}", comments.get(key, "")) for key, value in values.items()),
    ]
    if len(data.populations) > 1 and not spec.populations:
        lines.append(_line(f"  # populations: {_yaml(list(data.populations[:2]))}", "to use only some"))
    return lines


def _section(spec: DataSpec, folder: Path) -> dict[str, Any]:
    values = spec.model_dump(mode="json", exclude_defaults=True)
    sources = [_as_seen_from(folder, source) for source in spec.source]
    values["source"] = sources[0] if len(sources) == 1 else sources
    if spec.reference:
        own = _section(spec.reference, folder)
        values["reference"] = own if len(own) > 1 else own["source"]
    return values


def _baseline_lines(data: MortalityData) -> list[str]:
    if not data.reference:
        return ["baselines: [naive, random_walk, lee_carter]"]
    usual = ["  # Usual practice: one actual/expected ratio for each sex.", f"  - {_USUAL_PRACTICE}"]
    return ["baselines:", "  - naive", "  - lee_carter", *usual]


def _family_line(one: Suggestion) -> str:
    options = f"space: {one.space}, " * bool(one.space) + f"trials: {one.trials}"
    return _line(f"  {'# ' * bool(one.objection)}{one.family}: {{{options}}}", one.objection or one.about)


def _backtest_lines(plan: BacktestPlan, data: MortalityData) -> list[str]:
    folds, test = plan.validation_folds(data), plan.test_fold(data)
    origins = ", ".join(str(fold.origin(data)) for fold in folds)
    held_back = f"{test.origin(data) + 1} on is held back and never chooses" if test else "too few years to hold back"
    return [
        "backtest:",
        _line(f"  horizon: {folds[0].steps * data.year_step}", "years that each fold forecasts blind"),
        _line(f"  folds: {plan.folds}", f"now fitted up to {origins}"),
        _line(f"  step: {data.steps_in(plan.step) * data.year_step}", "years between folds"),
        _line(f"  test_years: {data.steps_in(plan.test_years) * data.year_step}", held_back),
    ]


def _basis_lines(plan: BacktestPlan) -> list[str]:
    followed = max(plan.horizon, FOLLOWED)
    comments = {
        "smoothing": "over ages. Cohort effects are kept",
        "long_term_rate": "or your own, such as 0.015; or model",
        "follow_years": f"the model's improvement holds for {followed} years; for 1 under your own rate",
        "converge_years": f"the rate is reached in year {followed + CONVERGING}; your own in {GIVEN_CONVERGE_YEARS}",
        "taper": "none; your own rate falls to zero at ages {}-{}".format(*GIVEN_TAPER),
        "order_sexes": "male rates stay above female ones",
        "shock_tail": "or permanent, or none",
        "close_from": "or an age from which Kannisto's curve replaces the rates",
        "base_table": "or a file of your own q, to apply the improvement to",
        "base_year": "the year of that table",
        "base_has_excess": "true if that table holds a shock's excess, which is then taken out",
    }
    values = {key: "none" if value is None else str(value).lower() for key, value in BasisSettings()}
    return [
        "# From the champion's projection to your tables. `basis: model` keeps only a shock's tail.",
        "basis:",
        *(_line(f"  {key}: {value}", comments[key]) for key, value in values.items()),
    ]


def _name_of(spec: DataSpec, data: MortalityData) -> str:
    name = data.populations[0] if len(data.populations) == 1 else Path(spec.source[0]).name.partition(".")[0]
    return re.sub(r"\W+", "-", name.lower()).strip("-")[:60] or "mortality"


def _as_seen_from(folder: Path, source: str) -> str:
    """A source in or beside the file's folder is written relative to it, so that the two can move together."""
    if source in SAMPLES:
        return source
    path = Path(source).parent.resolve() / Path(source).name
    relative = os.path.relpath(path, folder.resolve()) if path.anchor == folder.resolve().anchor else str(path)
    if Path(relative).parts[:2] == ("..", "..") or folder.resolve().parent == Path(path.anchor):
        return os.path.normpath(path)
    return f"./{relative}" if relative in SAMPLES or relative.startswith("~") else relative


def _yaml(value: Any) -> str:
    """On one line, and quoted unless it plainly reads back as it is."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_yaml(key)}: {_yaml(item)}' for key, item in value.items())}}}"
    if isinstance(value, str) and re.fullmatch(r"[\w/][\w./-]*|\.+/[\w./-]+", value) and parse_yaml(value, "") == value:
        return value
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def _line(text: str, comment: str = "") -> str:
    return f"{text:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else text
