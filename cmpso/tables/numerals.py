"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from cmpso.errors import InputError

_TIDY = str.maketrans({"−": "-", "–": "-", "‑": "-", "\u00a0": " ", "\u202f": " ", "’": "'"})
_TIDY |= {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}  # full-width forms
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234 is about one, or about a thousand
_NEGATIVE = re.compile(r"\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(text: str) -> str:
    """The text with ASCII in place of typographic minus signs, spaces and wide digits."""
    return text.strip() if text.isascii() else text.translate(_TIDY).strip()


def tidy_cell(text: str) -> str:
    """As `tidy`, for a whole cell. Accountants write −5 as (5) or 5-, and ' marks text."""
    text = tidy(text).removeprefix("'")
    if text.endswith((")", "-")) and (found := _NEGATIVE.fullmatch(text)):
        return f"-{found[1] or found[2]}"
    return text


def plain_form(text: str, decimal: str) -> str:
    """A tidied number as Python writes it: with a decimal point, and no thousands separators."""
    group = "," if decimal == "." else "."
    return text.replace(group, "").replace(" ", "").replace("'", "").replace(decimal, ".")


def parse(text: str, decimal: str) -> float | None:
    """The number in tidied `text`, given its decimal mark; None if it is no such number."""
    return float(plain_form(text, decimal)) if _NUMBER[decimal].fullmatch(text) else None


def is_number(text: str) -> bool:
    """Whether tidied `text` is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def read(text: str, decimal: str | None, likely: str | None) -> float | None:
    """As `parse`, in a file whose `decimal` mark may be unknown, or only `likely`.

    Raises
    ------
    InputError
        If the number depends on a mark that is in doubt, or has the other mark.
    """
    if not decimal and is_ambiguous(text) and text[-4] != likely:
        raise InputError(f"{text!r} can be read in two ways; give --decimal . or --decimal ,")
    number = parse(text, decimal or ".")
    if number is None and is_number(text):
        raise InputError(f"{text!r} does not fit the file's decimal mark, {decimal!r}")
    return number


def is_ambiguous(text: str) -> bool:
    """Whether its one mark could be decimal, or could group the thousands."""
    return _EITHER.fullmatch(text) is not None


def proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first tidied text that can be read in only one way."""
    for text in texts:
        readable = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(readable) == 1:
            return readable[0]
    return None
