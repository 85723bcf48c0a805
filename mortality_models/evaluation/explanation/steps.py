"""From the raw projection to the final table, with a pension's value after each step."""

from dataclasses import replace
from typing import NamedTuple

from mortality_models.data.mortality_data import Array
from mortality_models.evaluation.explanation.pension import Pension
from mortality_models.models.basis.basis import StepNote
from mortality_models.models.fit import Fit


class ValuedStep(NamedTuple):
    note: StepNote
    # As `Pension.valued` gives them.
    figures: Array


def valued_steps(fit: Fit, pension: Pension) -> list[ValuedStep]:
    """A pension needs every age, so before the closure's turn the default closure stands in."""
    found: list[ValuedStep] = []
    for note in fit.notes():
        so_far = {note.name, *(earlier.note.name for earlier in found)}
        basis = replace(fit.basis, steps=tuple(step for step in fit.basis.steps if step.name in so_far))
        found.append(ValuedStep(note, pension.valued(fit.on(basis)) if note.applied else found[-1].figures))
    return found
