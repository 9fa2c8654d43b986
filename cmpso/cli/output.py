"""Results go to standard output, and everything else to standard error."""

import codecs
import io
import json
import math
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import typer

import cmpso
from cmpso.errors import InputError

INTERRUPTED = 130

_SIGNS_IN_ASCII = {
    "…": "...",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "²": "^2",
    "χ": "chi",
}


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letters = error.object[error.start : error.end]
    spelled = "".join(_SIGNS_IN_ASCII.get(letter, letter) for letter in letters)
    return spelled.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_encoding() -> None:
    """Spell out what the terminal's encoding lacks, so that printing a result cannot fail."""
    codecs.register_error("cmpso-spell", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cmpso-spell")


def say(message: str) -> None:
    """Tell the user something that is not the result."""
    try:
        print(message, file=sys.stderr)
    except OSError:  # a log on a full disk must not cost the result
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Send a stream nowhere. Python would otherwise fail on it again, and exit with 120."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def print_anywhere(show: Callable[[], None]) -> bool:
    """Print a result: on standard error if standard output fails. Returns whether that worked."""
    with redirect_stdout(io.StringIO()) as text:
        show()
    try:
        print(text.getvalue(), end="", flush=True)
    except OSError as error:
        _discard(sys.stdout)
        say(f"error: cannot print the result: {error}\n{text.getvalue()}")
        return False
    return True


@contextmanager
def user_output_to_stderr() -> Iterator[None]:
    """Keep what an objective prints, in workers and in C too, out of the result."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(content: Any) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(content), default=str))


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows of equal length, with their columns aligned."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(str(c).ljust(width) for c, width in zip(row, widths, strict=True)).rstrip())


def passed_through_users_code(error: BaseException) -> bool:
    """Whether its traceback has a frame that is neither ours nor of Python's own library."""
    if error.__cause__:  # such as a worker's traceback
        return True
    frames = traceback.walk_tb(error.__traceback__)
    packages = {str(frame.f_globals.get("__name__")).partition(".")[0] for frame, _ in frames}
    return not packages <= {"cmpso", *sys.stdlib_module_names}


def show_exception(error: BaseException) -> None:
    """The traceback of the user's code, without our frames above it."""
    package = str(Path(cmpso.__file__).parent)
    frames = error.__traceback__
    while frames and frames.tb_next and frames.tb_frame.f_code.co_filename.startswith(package):
        frames = frames.tb_next
    say("".join(traceback.format_exception(type(error), error, frames)).rstrip())


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Tell the user, however the work ends early, that what was finished is kept."""
    kept = f"Finished work is kept in {folder}; the same command resumes."
    try:
        yield
    except KeyboardInterrupt:
        say(f"Interrupted. {kept}")
        raise typer.Exit(INTERRUPTED) from None
    except InputError:
        raise
    except OSError as error:
        say(f"error: {error}. {kept}")
        raise typer.Exit(1) from None
    except Exception as error:
        show_exception(error)
        say(kept)
        raise typer.Exit(1) from None
