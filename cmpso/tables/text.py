"""Decoding text files, whatever saved them."""

import codecs
import tomllib
import warnings
from pathlib import Path
from typing import Any

from cmpso.errors import InputError
from cmpso.files import check_readable
from cmpso.limits import MAX_SETTINGS_BYTES

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _guess_encoding(path: Path, content: bytes) -> str:
    from charset_normalizer import from_bytes

    if b"\0" in content[:1000]:
        match = from_bytes(content, cp_isolation=["utf_16_le", "utf_16_be"]).best()
        if match is None:
            raise InputError(f"{path} is not a text file; save it as CSV or xlsx")
        return match.encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        readable = content.decode("utf-8", "ignore")
        if sum(not letter.isascii() for letter in readable) > len(content) - len(readable.encode()):
            raise InputError(f"{path}, line {line}, has a stray byte in its UTF-8 text") from None
        # A short file cannot prove its code page. Only names depend on it, so go on, but say so.
        match = from_bytes(content, cp_isolation=["cp1252"]).best() or from_bytes(content).best()
        guess = match.encoding if match else "cp1252"
        warnings.warn(
            f"{path}, line {line}, is not UTF-8, so the file was read as {guess}; "
            "if names look wrong, save it as UTF-8 or give --encoding",
            stacklevel=2,
        )
        return guess
    return "utf-8"


def read_text(path: Path, encoding: str | None = None) -> str:
    content = path.read_bytes()
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _guess_encoding(path, content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not {encoding} text; give --encoding") from None
    # Files joined end to end have marks inside, and DOS ends a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path, encoding: str | None = None) -> dict[str, Any]:
    text = read_text(check_readable(path, MAX_SETTINGS_BYTES), encoding)
    if not text.strip():
        raise InputError(f"{path} is empty")
    try:
        return tomllib.loads(text.replace("\u00a0", " "))  # as pasted from a web page
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
