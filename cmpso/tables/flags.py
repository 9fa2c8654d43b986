"""True and false, as people and spreadsheets write them."""

from typing import Any

_ENGLISH = {"true": True, "false": False}
# Spreadsheets save these in the language of their user.
_TRANSLATED = {
    **dict.fromkeys(("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False),
}


def read_flags(cells: list[Any]) -> list[bool | None]:
    """The boolean that each cell spells, or None where it spells none.

    A translated word counts only if every cell is a boolean, since "faux" is also a leather.

    Examples
    --------
    >>> read_flags(["TRUE", "auto", "faux"]), read_flags(["VRAI", "faux"])
    ([True, None, None], [True, False])
    """
    words = [str(cell).strip().casefold() for cell in cells]
    known = _ENGLISH | _TRANSLATED
    return list(map((known if known.keys() >= set(words) else _ENGLISH).get, words))
