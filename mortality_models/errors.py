"""The errors that users see as one plain message instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class MortalityError(Exception):
    """Something went wrong that is not the input's fault. The command exits with 1."""


class InputError(MortalityError, ValueError):
    """Bad input. The message names the place, the cause and the cure. The command exits with 2."""


class UnsuitableDataError(InputError):
    """A model cannot work with this kind of data. A sweep skips the model and gives this reason."""


class FitError(MortalityError):
    """A fit failed or its forecast diverged."""


class StoreError(MortalityError):
    """The tracking store cannot be reached or written."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else all of them."""
    options = sorted(known)
    nearest = [option for option in options if option.endswith(f".{word}")] or get_close_matches(str(word), options, 1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."
