"""Putting a fit on the basis that a command's flags ask for, and saying what a user should know of it."""

from collections.abc import Mapping
from typing import Any

from mortality_models.data.closure import is_old_enough
from mortality_models.data.mortality_data import Array
from mortality_models.models.basis.base_table import BaseTable
from mortality_models.models.basis.contradictions import contradictions
from mortality_models.models.fit import Fit
from mortality_models.workflows.remarks import Listener

_TOO_EARLY_TO_CLOSE = 90


def on_what_if(fit: Fit, what_if: Mapping[str, Any], chosen: Array, listener: Listener) -> Fit:
    """`chosen` are the positions of the series that are needed."""
    fit = fit.what_if(**what_if)
    fit.basis.choice.check_closure(fit.data)
    if table := fit.basis.step(BaseTable):
        table.require([fit.data.series[position] for position in chosen])
        _describe(table, fit, listener)
    for contradiction in contradictions(fit.basis, fit.data, chosen):
        listener.warn(contradiction)
    return fit


def _describe(table: BaseTable, fit: Fit, listener: Listener) -> None:
    first_fitted, is_dated = fit.training.years[0], fit.basis.settings.base_year is not None
    cure = " --base-year gives another year." * (not is_dated)
    listener.note(f"The base table is taken as that of {table.year}{table.by_weighting}.{cure}")
    if table.is_taken_as_q:
        listener.warn(
            f"{table.source} does not say what its numbers are. They were read as q: for rates, name them mx."
        )
    if fit.data.years[0] <= table.year < first_fitted:
        listener.warn(f"the model was fitted from {first_fitted}. Before that, every age improves at its mean pace.")
    end = table.data.ages[-1] + table.data.age_widths[-1]
    if is_old_enough(table.data) and end < _TOO_EARLY_TO_CLOSE:
        listener.warn(
            f"the base table's rates end at age {end - 1:.0f}. Where older ages are needed they come from Kannisto's "
            f"curve, which can misplace an annuity by several per cent. Give a table with older ages."
        )
    if table.data.ages[0] < fit.data.ages[0]:
        listener.warn(f"the model begins at age {fit.data.ages[0]}, whose improvement also serves the younger ages.")
