"""Rows that start with `#`, which are comments."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells

# A spreadsheet's errors, such as #N/A and #DIV/0!, are values.
_SPREADSHEET_ERROR = re.compile(r"#(N/[AVBD]|NV|[^\W\d_a-z]+(/0)?[!?])")
_LIKE_A_NAME = re.compile(r"#(\w| of\b)")  # as in "#10" and "# of blades"


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing, or only spaces."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _marked_cell(cells: Sequence[Any], first_column: int) -> str:
    """The cell that makes this row a comment, or "" if it is none."""
    place = next(place for place, cell in enumerate(cells) if not is_blank(cell))
    text = cells[place].strip() if isinstance(cells[place], str) else ""
    if not text.startswith(("#", "```")):
        return ""
    if all(map(is_blank, cells[place + 1 :])):
        return text
    return text if place <= first_column and not _SPREADSHEET_ERROR.fullmatch(text) else ""


def without_comments(
    source: str, header: Sequence[Any], rows: Iterable[Row], most: int
) -> list[Row]:
    """Up to `most` of the filled `rows`, without comments. Warns of any that may be data."""
    first_column = next(place for place, cell in enumerate(header) if not is_blank(cell))
    kept, doubtful = [], []
    for number, cells in rows:
        text = _marked_cell(cells, first_column)
        if not text:
            kept.append((number, cells))
        elif _LIKE_A_NAME.match(text) and sum(not is_blank(cell) for cell in cells) > 1:
            doubtful.append((number, cells))
        if max(len(kept), len(doubtful)) == most:
            return max(kept, doubtful, key=len)
    if not kept:  # nobody comments out a whole table, so these are names such as #1 and #2
        return doubtful
    if doubtful:
        numbers = ", ".join(str(number) for number, _ in doubtful)
        warnings.warn(
            f"{source}: a row that starts with # is a comment, so these are left out: "
            f"{numbers:.100}; if the # is part of a name, write '# in its place",
            stacklevel=2,
        )
    return kept
