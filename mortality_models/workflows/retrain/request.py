"""What a retrain reads: the experiment file as it is now, the last sweep's data flags, and its own flags on top."""

import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mortality_models.data.mortality_data import MortalityData
from mortality_models.data.source import load
from mortality_models.data.spec import CHOICES
from mortality_models.errors import InputError
from mortality_models.models.basis.choice import BasisChoice
from mortality_models.search.experiment import Experiment, load_experiment
from mortality_models.workflows.data_flags import DataFlags, as_arguments, data_section


@dataclass(frozen=True)
class Inputs:
    experiment: Experiment
    data: MortalityData
    flags: DataFlags
    # The flags that come from the last sweep, as they would be typed.
    inherited: str
    # Whether the user, in a flag or in the file, has said how to treat shocks.
    states_shocks: bool

    @cached_property
    def basis(self) -> BasisChoice:
        return self.experiment.read_basis(self.data.weighting)


@dataclass(frozen=True)
class Request:
    # The file, or a shipped experiment's name.
    experiment: str
    data_options: dict[str, Any]
    trials: int | None = None
    time_limit: str | None = None
    force: bool = False
    seed: int | None = None
    _read: dict[str, Inputs] = field(default_factory=dict, init=False, repr=False)

    def inputs(self, last: DataFlags) -> Inputs:
        if repr(last) not in self._read:
            earlier = last.in_force(self.experiment)
            inherited = {key: value for key, value in earlier.items() if key not in self.data_options}
            is_release = "source" in self.data_options
            self._read[repr(last)] = self._new_release(earlier, inherited) if is_release else self._as_before(inherited)
        return self._read[repr(last)]

    def _as_before(self, inherited: dict[str, Any]) -> Inputs:
        try:
            return self._with({}, inherited)
        except InputError as error:
            if not inherited:
                raise
            raise InputError(
                f"{error} This retrain follows the last sweep's {shlex.join(as_arguments(inherited))}. "
                "Give a flag again to replace it."
            ) from None

    def _new_release(self, earlier: dict[str, Any], inherited: dict[str, Any]) -> Inputs:
        """A new source is read as the old one was, unless its files do not fit what was said of the old ones."""
        of_file = {} if "source" in earlier else self._dropped_with_source()
        selection = {key: value for key, value in inherited.items() if key in CHOICES}
        if of_file or inherited != selection:
            with suppress(InputError):
                return self._with(of_file, inherited)
        return self._with({}, selection)

    def _dropped_with_source(self) -> dict[str, Any]:
        """The keys of the experiment file, such as its populations, that `--data` alone would drop."""
        try:
            own = load_experiment(self.experiment, unattended=True).data
        except InputError:
            return {}
        left = own.overridden({"source": own.source}).model_dump(mode="json")
        return {key: value for key, value in own.model_dump(mode="json").items() if value != left[key]}

    def _with(self, of_file: dict[str, Any], inherited: dict[str, Any]) -> Inputs:
        options = of_file | inherited | self.data_options
        experiment = load_experiment(
            self.experiment, options, self.trials, self.time_limit, seed=self.seed, unattended=True
        )
        flags = DataFlags.of(self.experiment, options)
        states_shocks = "shocks" in (options | data_section(self.experiment))
        return Inputs(experiment, load(experiment.data), flags, shlex.join(as_arguments(inherited)), states_shocks)
