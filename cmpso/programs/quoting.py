"""Keeping a user's text from being run where a command has a script, as in `sh -c '…'`."""

import os
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from cmpso.errors import InputError

_SHELLS, _SHELL_FLAGS = r"(ba|da|a|z|k|mk)?sh", r"-\w*c\w*"
# Other programs that run an argument, with the flags that introduce it.
_INTERPRETERS = {
    r"python[\d.]*|pypy[\d.]*|py|fish|t?csh|su|runuser|flock|script": r"-\w*c|--command",
    r"perl|ruby|node|lua|php|rscript|r|julia|gnuplot|osascript|sed": r"-\w*[eErp]|--eval|--print",
    r"octave(-cli)?|matlab|wolframscript": r"--eval|-batch|-r|-code",
}
# These run all their remaining arguments, or may.
_RUN_THE_REST = r"cmd|powershell|pwsh|ssh|eval|watch|parallel|[\w.-]+\.(bat|cmd)"
_AWK = r"[gmn]?awk"
_ALSO_WORDS = ("cmd", "eval", "watch", "parallel", "script", "node", "r")  # as in --mode parallel
_STARTS_ANOTHER = ("env", "timeout", "nice", "nohup", "time", "sudo", "srun", "mpirun", "docker")
_RUNS_TEXT_AGAIN = re.compile(
    rf"`|<<|\$\(|\$'|\$\{{|\[\[|(?<![\w.-])(let|trap|xargs|{_RUN_THE_REST}|{_AWK})\s"
    + "".join(
        rf"|(?<![\w.-])({program})\s[^;&|\n]*(?<!\S)({flags})\s"
        for program, flags in {_SHELLS: _SHELL_FLAGS, **_INTERPRETERS}.items()
    ),
    re.IGNORECASE,
)
_OF_THIS_SYSTEM = "%^" if os.name == "nt" else r"\\"  # on Windows, a backslash is part of a path
_ACTIVE = re.compile(rf"""[;&|<>$`"'(){{}}\[\]*?~#!\n\r{_OF_THIS_SYSTEM}]""")
_ACTIVE_IN_QUOTES = re.compile(r"""[$`"'\\{}\n\r]""")
_ESCAPED_IN_DOUBLE_QUOTES = re.compile(r"""[$`"\\]""")


def texts_by_name(
    choices: Mapping[str, Mapping[Any, str]], case: Mapping[str, Any]
) -> dict[str, Collection[str]]:
    """The texts that each `{name}` can stand for."""
    texts: dict[str, Collection[str]] = {name: each.values() for name, each in choices.items()}
    return texts | {name: [value] for name, value in case.items() if isinstance(value, str)}


@dataclass(frozen=True)
class Script:
    """Code in which texts are filled in.

    Attributes
    ----------
    text : str
    kind : {"shell", "verbatim", "nested"}
        A shell's script gets each text quoted. Any other gets it as it is, so the text must be
        harmless there. In "nested" code, which is read twice, quotes protect nothing.
    title : str
        What messages call it.
    """

    text: str
    kind: Literal["shell", "verbatim", "nested"]
    title: str

    def _quote_at(self, position: int) -> str:
        """The quotation mark that is open there, "#" in a comment, or a backslash just before."""
        mark, letters = "", iter(enumerate(self.text[:position]))
        for place, letter in letters:
            if mark == "#":
                mark = "" if letter == "\n" else mark
            elif letter == "\\" and mark != "'":
                if next(letters, None) is None:
                    return letter
            elif letter == mark:
                mark = ""
            elif not mark:
                starts_comment = letter == "#" and not self.text[place - 1 : place].strip()
                mark = letter if starts_comment or letter in "'\"" else ""
        return mark

    def _can_quote(self, position: int) -> bool:
        return self.kind == "shell" and self._quote_at(position) in ("", "'", '"')

    def check(self, position: int, placeholder: str, texts: Iterable[str]) -> None:
        """Raise InputError if one of these `texts` would be code at this place."""
        if self._can_quote(position):
            return
        mark = "" if self.kind == "nested" else self._quote_at(position)
        active = _ACTIVE_IN_QUOTES if mark in ("'", '"') else _ACTIVE
        for text in filter(active.search, texts):
            raise InputError(
                f"{text!r:.60} would be run as code where {self.title} has {placeholder}; pass it "
                f"as an argument of its own, as in: sh -c 'simulate \"$1\"' sh {placeholder}"
            )

    def quoted(self, position: int, text: str) -> str:
        """The text as it must be written at this place, once `check` has passed."""
        if not self._can_quote(position):
            return text
        mark = self._quote_at(position)
        if mark == '"':
            return _ESCAPED_IN_DOUBLE_QUOTES.sub(r"\\\g<0>", text)
        return text.replace("'", r"'\''") if mark else shlex.quote(text)


def _program(word: str) -> str:
    return re.split(r"[\\/]", word)[-1].lower().removesuffix(".exe")


def _scripts_after(words: Sequence[str], start: int) -> dict[int, Script]:
    """The scripts of the program that the word at `start` may name."""
    name, rest = _program(words[start]), range(start + 1, len(words))
    title = f"the code for {name}"
    if start and name in _ALSO_WORDS and _program(words[0]) not in _STARTS_ANOTHER:
        return {}
    if re.fullmatch(_RUN_THE_REST, name):
        return {place: Script(words[place], "nested", title) for place in rest}
    if re.fullmatch(_AWK, name):
        code = (place for place in rest if not re.match(r"-|\w+=", words[place]))
        is_inline = "-f" not in words[start:]
        return {p: Script(words[p], "verbatim", title) for p in list(code)[:1] if is_inline}
    if re.fullmatch(_SHELLS, name):
        for place in _code_after_flags(words, rest, _SHELL_FLAGS)[:1]:  # the rest are its arguments
            is_nested = _RUNS_TEXT_AGAIN.search(words[place])
            return {place: Script(words[place], "nested" if is_nested else "shell", title)}
    for program, flags in _INTERPRETERS.items():
        if re.fullmatch(program, name):
            places = _code_after_flags(words, rest, flags)
            places = places[:1] if name.startswith("py") else places  # Perl takes -e many times
            return {place: Script(words[place], "verbatim", title) for place in places}
    return {}


def _code_after_flags(words: Sequence[str], rest: range, flags: str) -> list[int]:
    """The places among the `rest` that one of these `flags` introduces."""
    places, follows_flag = [], False
    for place in rest:
        word = words[place]
        if follows_flag and not word.startswith("-"):
            places.append(place)
            follows_flag = False
        elif re.fullmatch(flags, word):
            follows_flag = True
        elif re.fullmatch(r"[^-].*\.\w+", word):
            break  # a script's file, which has flags of its own
    return places


def find_scripts(words: Sequence[str]) -> dict[int, Script]:
    """The words of a command that a program runs as code, by their places."""
    scripts: dict[int, Script] = {}
    for start in range(len(words)):  # it may follow `env`, `timeout` or `docker run`
        scripts = _scripts_after(words, start) | scripts
    return scripts
