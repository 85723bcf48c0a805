"""Inside the champion: its settings, and its parameters where they can be read."""

from dataclasses import dataclass

import numpy as np

from mortality_models.data.mortality_data import Array, MortalityData, span_of
from mortality_models.models.estimate import Estimate
from mortality_models.models.families.apc.cohorts import birth_years, cohort_positions
from mortality_models.models.families.apc.presets import Apci
from mortality_models.models.families.ensemble import Ensemble
from mortality_models.models.fit import Fit
from mortality_models.models.names import name_of
from mortality_models.report.drawing import colours
from mortality_models.report.drawing.figure import Figure, Panel, Trace
from mortality_models.report.figures.panels import mid_years, residual_figure, series_shown

_FACTORS = {"level", "response", "indices"}
_LOSS_STYLES = {
    "train_loss": (colours.BLUE, "training examples"),
    "held_out_loss": (colours.ORANGE, "held-out examples"),
}


@dataclass(frozen=True)
class Part:
    """The champion itself, or one member of an ensemble."""

    name: str
    weight: float
    fit: Fit


def parts_of(fit: Fit) -> list[Part]:
    if not isinstance(fit.model, Ensemble):
        return [Part(name_of(fit.model), 1, fit)]
    members = zip(fit.model.members, fit.model.weights, fit.estimate.parts.values(), strict=True)
    parts = [Part(one.run or one.model, weight, Fit(one.create(), fit.training, own)) for one, weight, own in members]
    return sorted(parts, key=lambda part: -part.weight)


def parameter_figures(fit: Fit) -> list[Figure]:
    """The age and time terms of the weightiest part that has them, the misfit, and the training of any networks."""
    parts = parts_of(fit)
    factored = next((figure for part in parts if (figure := _factors(part))), None)
    return [figure for figure in (factored, _misfit(fit), _training(parts)) if figure]


def _factors(part: Part) -> Figure | None:
    data, whole = part.fit.training, part.fit.estimate
    rows = []
    for series in series_shown(data):
        own = whole.parts.get(str(data.series[series]))
        if own is None or not own.arrays.keys() >= _FACTORS:
            return None
        alone = data.take(series=slice(series, series + 1))
        if own.arrays["indices"].shape[-1] < len(data.years):
            alone = alone.take(years=span_of(data.usable_years[series]))
        rows.append(_factor_panels(alone, own, whole.arrays))
    role = "each age's own steady pace" if isinstance(part.fit.model, Apci) else "how strongly each age follows it"
    return Figure(
        f"The parameters of {part.name}" + (f", {part.weight:.0%} of the ensemble" if part.weight < 1 else ""),
        "a(x) and b(x) by age, k(t) by year" + (", the cohort effect by year of birth" if len(rows[0]) > 3 else ""),
        [panel for row in rows for panel in row],
        f"a(x) is the age profile, k(t) the path over time, and b(x) {role}. The forecast "
        "extends k(t), so look for a bend in its last years. A ragged b(x) carries noise into the forecast.",
        columns=len(rows[0]),
        per_series=len(rows[0]),
        name="model-parameters",
        axis_labels=[("Age", "a(x)"), ("Age", "b(x)"), ("Year", "k(t)"), ("Year of birth", "Effect")][: len(rows[0])],
    )


def _factor_panels(data: MortalityData, estimate: Estimate, common: dict[str, Array]) -> list[Panel]:
    """`common` holds the term that all series share, in a model that has one."""
    name, own = data.series[0], estimate.arrays
    terms = list(zip(own["response"].T, own["indices"], strict=True))
    labels = [f"term {number}" if len(terms) > 1 else "" for number in range(1, len(terms) + 1)]
    if common.keys() >= {"response", "indices"}:
        terms, labels = [(common["response"][:, 0], common["indices"][0]), *terms], ["common", "own"]
    styles = list(zip(terms, colours.DISTINCT, labels, strict=False))
    panels = [
        Panel.of(f"{name}: a(x)", [Trace("line", data.mid_ages, own["level"], colours.INK)]),
        Panel.of(f"{name}: b(x)", [Trace("line", data.mid_ages, b, hue, label) for (b, _), hue, label in styles]),
        Panel.of(f"{name}: k(t)", [Trace("line", mid_years(data), k, hue, label) for (_, k), hue, label in styles]),
    ]
    if "improvement" in own:
        panels[1] = Panel.of(f"{name}: b(x)", [Trace("line", data.mid_ages, own["improvement"], colours.INK)])
    if cohort := estimate.parts.get("cohort"):
        line = np.polyfit(cohort_positions(data).ravel(), birth_years(data).ravel(), 1)
        born = mid_years(data, np.polyval(line, np.arange(len(cohort.fitted))))
        panels.append(Panel.of(f"{name}: cohort", [Trace("line", born, cohort.fitted, colours.INK)]))
    return panels


def _misfit(fit: Fit) -> Figure:
    fitted_years = np.isin(fit.data.years, fit.training.years)
    return residual_figure(
        "Residuals in the years it was fitted to",
        "A model that has caught the data's structure leaves only speckle. Diagonal streaks are cohort effects that "
        "it lacks, and patches are ages that changed pace. A close fit here does not promise a good forecast.",
        fit.training,
        np.log(fit.fitted_rates[:, :, fitted_years]),
        fit.shocks.years[:, fitted_years],
    )


def _training(parts: list[Part]) -> Figure | None:
    curves = [(part.name, losses) for part in parts if (losses := part.fit.estimate.losses_by_epoch())]
    caption = "A network's weights cannot be read, but its training can. A loss still falling asks for more epochs."
    if any("held_out_loss" in losses for _, losses in curves):
        caption += " A held-out loss that rises while the training loss falls is over-fitting."
    panels = [_loss_panel(name, losses) for name, losses in curves]
    return Figure("Training", "Loss by epoch", panels, caption, axis_labels=[("Epoch", "Loss")]) if panels else None


def _loss_panel(title: str, losses: dict[str, list[tuple[int, float]]]) -> Panel:
    traces = []
    for name, points in losses.items():
        epochs, values = np.array(points).T
        traces.append(Trace("line", epochs, values, *_LOSS_STYLES[name]))
    return Panel.of(title, traces, log=all((trace.y > 0).all() for trace in traces))
