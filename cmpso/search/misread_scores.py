"""Stopping a user's `Search` that turns scores into floats, which drops the objective's values."""

import warnings
from collections.abc import Callable
from typing import Any

from numpy.exceptions import ComplexWarning

from cmpso.errors import InputError
from cmpso.search.protocol import Search, Setting

_STRICT = ("error", None, ComplexWarning, None, 0)  # an entry of `warnings.filters`


class _Watched:
    """One of a search's methods. NumPy's warning of a cast to float becomes an error in it."""

    def __init__(self, method: Callable[..., Any], owner: str) -> None:
        self._method, self._owner = method, owner

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        # Not `catch_warnings`, which would make the objective's own warnings repeat every round.
        filters: Any = warnings.filters
        filters.insert(0, _STRICT)
        try:
            return self._method(*arguments, **named)
        except ComplexWarning as warning:
            raise InputError(
                f"{self._owner} turns scores into floats, which drops the objective's values: a "
                "score is complex, violation + value·j. Keep them in an array from worst_scores(n),"
                " or take the floats with value(scores); both are in cmpso.search.scores"
            ) from warning
        finally:
            filters.remove(_STRICT)


def build_watched(kind: type[Search], setting: Setting, /, **options: Any) -> Search:
    """Start a user's search, whose methods then refuse to cast a score to a float."""
    build: Callable[..., Search] = kind
    search = build(setting, **options)
    with warnings.catch_warnings():  # Python skips a warning that it has shown; this resets that
        pass
    for name in ("adopt", "ask", "tell", "tell_spare"):
        setattr(search, name, _Watched(getattr(search, name), kind.__name__))
    return search
