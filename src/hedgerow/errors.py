"""The errors that a user can mend. Each message names the cause and the place."""

import math
from collections.abc import Collection, Iterable
from difflib import get_close_matches


class HedgerowError(Exception):
    """Base of every error that Hedgerow raises on purpose."""


class InputError(HedgerowError, ValueError):
    """A model, file or argument cannot be used as it is."""


class NotApplicableError(InputError):
    """The method cannot handle this problem."""


class NoSolutionError(HedgerowError):
    """A decision was needed, but the solve gave none."""


class HedgerowWarning(UserWarning):
    """A result stands, but deserves a second look."""


def suggestion(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence offering the known name nearest to `name`, or nothing if none is near."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=likeness)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[str], most: int = 5) -> str:
    """Quoted names for a message, cut short after `most`."""
    names = list(names)
    shown = ", ".join(repr(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def require_probability(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1:
        raise InputError(f"{name} must be a probability strictly between 0 and 1, such as 0.95; got {value!r}.")


def require_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        limits = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number, {limits}; got {value!r}.")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in list(choices):
        hint = suggestion(value, map(str, choices)) if isinstance(value, str) else ""
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.{hint}")
