"""A command line with `{name}` where the values go."""

import functools
import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cmpso.errors import InputError, check_choice
from cmpso.programs import printed
from cmpso.programs.folders import FolderPlan, is_inside
from cmpso.programs.quoting import find_scripts, texts_by_name

_WINDOWS = os.name == "nt"
_SCRIPTS = {".py", ".pyz", ".r", ".jl", ".m", ".sh", ".pl", ".rb", ".js", ".lua", ".tcl", ".jar"}
_SCRIPTS |= {".ps1", ".bat", ".cmd", ".exe"}


def placeholders(text: str) -> list[str]:
    """What looks like a `{name}`. The shell's `${name}` is none."""
    return re.findall(r"(?<!\$)\{([^\W\d]\w*)\}", text)


def split_command(command: str) -> list[str]:
    r"""Split into words as a shell would, but keep the backslashes of Windows paths.

    Raises
    ------
    InputError
        If a quote is left open.

    Examples
    --------
    >>> print(*split_command(r'C:\tools\sim.exe "my file" a\ b'), sep=" | ")
    C:\tools\sim.exe | my file | a b
    """
    # No argument can hold NUL, so it stands in for each backslash that escapes nothing.
    if _WINDOWS:
        hidden = command.replace("\\", "\0")
    else:
        hidden = re.sub(r"\\(.)", lambda found: _hide_backslash(found[1]), command)
    try:
        return [word.replace("\0", "\\") for word in shlex.split(hidden)]
    except ValueError as error:
        raise InputError(f"cannot split the command into words: {error}") from None


def _hide_backslash(following: str) -> str:
    return ("\0" if re.match(r"[\w.]", following) else "\\") + following


def _is_file(path: str) -> bool:
    try:
        return Path(path).is_file()
    except (OSError, ValueError):  # a long word, such as a script given inline
        return False


class Command:
    """The words of a command, which runs without a shell.

    Parameters
    ----------
    text : str
        The command as the user typed it.
    names : collection of str
        The variables.
    case : mapping, optional
        Further `{name}` values, which are the same in every run.
    choices : mapping, optional
        For each variable that is a choice, its values and their spellings.

    Attributes
    ----------
    words : list of str
    used : set of str
        The variables and the names of the case that it holds.

    Raises
    ------
    InputError
        If the program is missing, a `{name}` is unknown, or a text would be run as code.
    """

    def __init__(
        self,
        text: str,
        names: Collection[str],
        case: Mapping[str, Any] | None = None,
        choices: Mapping[str, Mapping[Any, str]] | None = None,
    ) -> None:
        case = case or {}
        known = {*names, *case}
        typed = split_command(text)
        self.used: set[str] = set()
        self._placeholder = re.compile("|".join(re.escape(f"{{{name}}}") for name in known))
        for word in typed:
            self.used.update(found[1:-1] for found in self._placeholder.findall(word))
            for name in placeholders(word):
                _check_known(name, known, [*names, *case])
        self._typed, self._case = typed, case
        self._scripts = find_scripts(typed)
        texts = texts_by_name(choices or {}, case)
        for place, script in self._scripts.items():
            for found in self._placeholder.finditer(typed[place]):
                script.check(found.start(), found[0], texts.get(found[0][1:-1], ()))
        self.words = self.fill({})
        if not self.words or not shutil.which(self.words[0]):
            raise InputError(f"the command's program is missing or not executable: {text!r:.80}")

    def fill(self, values: Mapping[str, Any]) -> list[str]:
        """The words of one run, given the numbers or texts of the variables."""
        values = {**self._case, **values}

        def spell(place: int, found: re.Match[str]) -> str:
            name = found[0][1:-1]
            value = values.get(name, found[0])
            is_joined = found.string[: found.start()].endswith("=")  # --rate=-3e-05 is no flag
            if isinstance(value, float) and not is_joined:
                return printed.for_argument(float(value))
            if name in values and place in self._scripts:
                return self._scripts[place].quoted(found.start(), str(value))
            return str(value)

        return [
            self._placeholder.sub(functools.partial(spell, place), word)
            for place, word in enumerate(self._typed)
        ]

    def files(self) -> dict[int, str]:
        """The existing files that the arguments name, alone or as in --mesh=FILE, by place."""
        found: dict[int, str] = {}
        for place, word in enumerate(self.words[1:], start=1):
            for path in (word, word.partition("=")[2]):
                if _is_file(path):
                    found.setdefault(place, path)
        return found

    def move_into(self, plan: FolderPlan) -> None:
        """Prepare to run in the folders of this plan.

        Programs and scripts are then named by their full paths. Any other file that the command
        names below the working folder is added to the copies, since the program may write to it.
        """
        program = Path(str(shutil.which(self.words[0])))
        own = plan.place_for(program)
        self._typed[0] = f".{os.sep}{own}" if own else str(program.absolute())
        for position, text in self.files().items():
            path = Path(text)
            new = plan.place_for(path)
            if new is None and is_inside(path) and path.suffix.lower() not in _SCRIPTS:
                plan.add_copy(path)
            elif new != path:
                before = self.words[position].removesuffix(text)
                self._typed[position] = before + str(new or path.absolute())


def _check_known(name: str, known: set[str], in_order: list[str]) -> None:
    if name in known:
        return
    if re.fullmatch(r"x\d+", name) and "x1" in known:
        raise InputError(f"the command has {{{name}}}, which has no bounds; is --dim missing?")
    check_choice("variable in the command:", name, in_order)
