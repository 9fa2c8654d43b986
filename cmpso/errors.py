"""The error for a user's mistake, and the checks that every layer needs."""

import contextlib
import difflib
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

_WORDS_FOR_NO = ("false", "f", "no", "n", "off", "0", "none", "min", "minimize", "minimise")


class InputError(ValueError):
    """Something that the user gave is wrong. The message says what, in one line.

    It is a `ValueError`. A command prints the message and exits with status 2.

    Examples
    --------
    >>> import cmpso
    >>> cmpso.problems.get("rastrign")
    Traceback (most recent call last):
    cmpso.errors.InputError: unknown problem 'rastrign'; did you mean 'rastrigin'?
    """


class CallError(InputError, TypeError):
    """An objective cannot take the arguments that it would be given."""


def check_choice(what: str, name: object, known: Iterable[str]) -> str:
    """Check that a name is one of those known.

    Parameters
    ----------
    what : str
        What the message calls the name, such as "method".
    name : object
        What the user gave.
    known : iterable of str
        The names that are allowed.

    Returns
    -------
    str
        The name.

    Raises
    ------
    InputError
        If it is unknown. The message suggests the nearest name.
    """
    choices = list(known)
    if isinstance(name, str) and name in choices:
        return name
    close = difflib.get_close_matches(str(name).lower(), choices, n=1)
    if close:
        raise InputError(f"unknown {what} {name!r}; did you mean {close[0]!r}?")
    raise InputError(f"unknown {what} {name!r}; choose from: {', '.join(choices) or '(none)'}")


def check_count(what: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Check a whole number. A whole float such as 1e5 counts.

    Parameters
    ----------
    what : str
        What the message calls the number.
    value : object
        What the user gave.
    least, most : int
        The limits, which are allowed themselves. `most=None` sets no upper limit.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If it is not whole, or lies outside the limits.
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise InputError(f"{what} must be a whole number, not {value!r}")
    count = int(value)  # type: ignore[call-overload]
    if count < least:
        raise InputError(f"{what} must be at least {least:,}, not {count:,}")
    if most is not None and count > most:
        raise InputError(f"{what} is limited to {most:,}, not {count:,}")
    return int(count)


def check_length(what: str, given: Any, most: int) -> None:
    """Refuse a long sequence, such as a vast range, before an array is made of it."""
    with contextlib.suppress(TypeError):  # it has no length
        length = len(given[: most + 1]) if isinstance(given, range) else len(given)
        if length > most:
            raise InputError(f"{what} is limited to {most:,} entries")


def check_count_fields(frozen: object, ranges: Mapping[str, tuple[int, ...]]) -> None:
    """`check_count` on these fields of a frozen dataclass, which are left as ints."""
    for name, limits in ranges.items():
        object.__setattr__(frozen, name, check_count(name, getattr(frozen, name), *limits))


def check_unique(what: str, names: list[str], remedy: str) -> None:
    """Raise `InputError` if two of `what` share a name. `remedy` is the key that renames one."""
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"two {what} are called {name!r}; give one a `{remedy}` of its own")


def check_flag(what: str, value: object) -> bool:
    """Return `value`, or raise `InputError` naming `what` unless it is True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return value


def check_switch(what: str, value: Any) -> bool:
    """The truth of an argument. Python takes "false" and [False] for true, so those are refused."""
    says_no = isinstance(value, str) and value.strip().lower() in _WORDS_FOR_NO
    is_list = isinstance(value, list | tuple) and bool(value)
    if says_no or is_list or getattr(value, "size", 1) != 1:
        raise InputError(f"{what} must be true or false, not {value!r:.60}; give True or False")
    return bool(value)


def check_number(what: str, value: object) -> float:
    """Return `value` as a float, or raise `InputError` naming `what` unless it is finite."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value * 0 != 0:
        raise InputError(f"{what} must be a finite number, not {value!r}")
    return float(value)
