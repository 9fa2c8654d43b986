"""Input files with `{name}` where the values go. Every other byte stays as it is."""

import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cmpso.errors import InputError
from cmpso.files import check_readable
from cmpso.limits import MAX_TABLE_BYTES
from cmpso.programs import printed
from cmpso.programs.quoting import Script
from cmpso.tables.text import marked_encoding, unmarked_utf16


def _encoding_of(path: Path, content: bytes, texts: list[str], given: str | None) -> str:
    """The encoding in which to look for the names, and to write the values."""
    if wide := marked_encoding(content) or unmarked_utf16(content):
        return wide
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if given:
            return given
        foreign = [text for text in texts if not text.isascii()]
        if not foreign:
            return "cp1252"  # code pages agree on ASCII, and nothing else is touched
        for guess in ("utf-8", "cp1252"):
            if f"{{{foreign[0]}}}".encode(guess, "replace") in content:
                return guess
        raise InputError(
            f"{path} is not UTF-8, so it is unclear how to spell {foreign[0]!r} in it; "
            "give --encoding, or save it as UTF-8"
        ) from None
    return "utf-8"


class Template:
    """A file that each run gets a filled-in copy of.

    Only `{name}` for a known name is replaced. Other braces stay, and so does the shell's
    `${name}`.

    Parameters
    ----------
    path : Path
    names : collection of str
        The names that it may hold.
    texts : collection of str
        The values that are not numbers, which its encoding must be able to spell.
    encoding : str, optional
        Its encoding, should it not be Unicode. It is needed only if names or texts are not ASCII.

    Attributes
    ----------
    path : Path
    content : bytes
    used : set of str
        The names that it holds.

    Raises
    ------
    InputError
        If the file cannot be read, or its encoding is in doubt.
    """

    def __init__(
        self,
        path: Path,
        names: Collection[str],
        texts: Collection[str] = (),
        encoding: str | None = None,
    ) -> None:
        self.path = path
        self.content = check_readable(path, MAX_TABLE_BYTES).read_bytes()
        self._mode = path.stat().st_mode | 0o200  # a template may be the script that runs
        self._encoding = _encoding_of(path, self.content, [*names, *texts], encoding)
        try:
            "".join(texts).encode(self._encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeEncodeError as error:
            letter = error.object[error.start]
            raise InputError(f"{path} is {self._encoding} text, which lacks {letter!r}") from None
        self._names = {self._encode(f"{{{name}}}"): name for name in names}
        alternatives = b"|".join(map(re.escape, self._names))
        dollar = re.escape(self._encode("$"))
        self._placeholder = re.compile(b"(?<!" + dollar + b")(?:" + alternatives + b")")
        self.used = {self._names[found] for found in self._placeholder.findall(self.content)}
        self._warn_of_near_misses(path, names)

    @property
    def text(self) -> str:
        """The content, as far as it can be decoded."""
        return self.content.decode(self._encoding, "replace")

    def _encode(self, text: str) -> bytes:
        return text.encode(self._encoding, "backslashreplace")

    def _warn_of_near_misses(self, path: Path, names: Collection[str]) -> None:
        by_letters = {name.casefold(): name for name in names}
        for inner in sorted(set(re.findall(r"(?<!\$)\{([^{}\n]{1,80})\}", self.text)) - set(names)):
            if meant := by_letters.get(inner.partition(":")[0].strip().casefold()):
                message = f"{path}: {{{inner}}} stays as it is; only {{{meant}}} is filled in"
                warnings.warn(message, stacklevel=2)

    def check_texts(self, texts: Mapping[str, Collection[str]]) -> None:
        """If this is a shell script, raise InputError for a text that it would run as code."""
        if not (
            self.path.suffix in (".sh", ".bash") or re.match(r"#!.*[/ ](ba|da|z|k)?sh\b", self.text)
        ):
            return
        script = Script(self.text, "verbatim", str(self.path))
        for name in self.used & texts.keys():
            for found in re.finditer(rf"(?<!\$){re.escape(f'{{{name}}}')}", script.text):
                script.check(found.start(), found[0], texts[name])

    def write(self, target: Path, values: Mapping[str, Any]) -> None:
        """Write the copy for one run to this file."""

        def spell(found: re.Match[bytes]) -> bytes:
            value = values[self._names[found[0]]]
            is_float = isinstance(value, float)
            return self._encode(printed.for_file(float(value)) if is_float else str(value))

        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        target.write_bytes(self._placeholder.sub(spell, self.content))
        target.chmod(self._mode)
