"""What a workflow says about its data and model while it runs."""

from mortality_models.data.amounts.wording import by_weighting
from mortality_models.data.mortality_data import MortalityData


class Listener:
    """Hears nothing. The command line's prints it."""

    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def progress(self, stage: str, done: int, total: int) -> None: ...


def describe(data: MortalityData) -> str:
    """Such as `2 series, ages 0-99, 1950-2020`."""
    return f"{len(data.series)} series, {data.extent}{by_weighting(data)}"
