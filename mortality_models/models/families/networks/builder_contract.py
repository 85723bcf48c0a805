"""What a user's builder is told, what its network gets and must give, and how a fault in either is reported."""

import inspect
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from mortality_models.data.mortality_data import Array
from mortality_models.errors import InputError

# By the setting `inputs`, in the order in which a network gets them.
INPUT_NAMES = {
    "window": ("window", "sex"),
    "cell": ("year", "age", "sex", "population"),
    "surface": ("surface", "sex", "population"),
}


class Shape(NamedTuple):
    """What a builder is told about the data."""

    lookback: int
    ages: int
    sexes: int
    populations: int
    outputs: int


class Contract(NamedTuple):
    """One call of a builder, and what is asked of the network that it returns."""

    # The builder's import path.
    name: str
    builder: Callable[..., Any]
    shape: Shape
    arguments: dict[str, Any]
    # A few real examples, by the name of each input.
    sample: dict[str, Array]
    # The shape of one example's output.
    output: tuple[int, ...]

    def built(self) -> Any:
        with self.explaining(f"for {self.shape}", "Correct the function or its arguments."):
            return self.builder(self.shape, **self.arguments)

    @property
    def inputs_text(self) -> str:
        return ", ".join(
            f"{name} {batch_shape(values.shape[1:])} of {'integers' if values.dtype.kind == 'i' else 'floats'}"
            for name, values in self.sample.items()
        )

    @contextmanager
    def explaining(self, circumstances: str, cure: str) -> Iterator[None]:
        """Turns an exception in the user's code into an error that names their line."""
        try:
            yield
        except Exception as error:
            # A sweep has its own advice for a full GPU.
            if type(error).__name__ == "OutOfMemoryError":
                raise
            file = getattr(inspect.getmodule(self.builder), "__file__", None)
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
            place = f" at {file}, line {lines[-1]}," if lines else ""
            raise InputError(
                f"{self.name} failed{place} {circumstances}: {type(error).__name__}: {str(error).rstrip('.')}. {cure}"
            ) from error


def batch_shape(shape: tuple[int, ...]) -> str:
    return f"({', '.join(['batch', *map(str, shape)])})"
