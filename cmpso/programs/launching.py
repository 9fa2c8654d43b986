"""Starting a program, and ending it together with all that it started."""

import contextlib
import os
import signal
import subprocess
import threading
from pathlib import Path
from typing import IO, Any


class StoppedError(Exception):
    """The optimization is over, so this run was ended or never began."""


def kill_tree(process: "subprocess.Popen[bytes]") -> None:
    """End the program and whatever it started, on any system."""
    import psutil

    descendants = []
    with contextlib.suppress(psutil.Error):
        descendants = psutil.Process(process.pid).children(recursive=True)
    if hasattr(os, "killpg"):  # this also reaches those whose parent has gone
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    for each in (process, *descendants):
        with contextlib.suppress(OSError, psutil.Error):
            each.kill()


def _as_argument(word: str) -> str | bytes:
    try:
        os.fsencode(word)
    except UnicodeEncodeError:  # the system's locale lacks a letter of a choice
        return word.encode("utf-8", "surrogateescape")
    return word


class Launcher:
    """Runs programs, from any number of threads, and can end all that are running."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()
        self._closed = False
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Launcher, ()  # processes belong to the parent that started them

    def run(
        self, words: list[str], folder: Path | None, out: IO[bytes], err: IO[bytes], seconds: float
    ) -> int | None:
        """Run a program to its end.

        Parameters
        ----------
        words : list of str
        folder : Path or None
            Its working folder, from which the program's path starts; None is ours.
        out, err : binary files
            Where its output goes.
        seconds : float
            After this long it is killed.

        Returns
        -------
        int or None
            The exit status, or None after the time limit.

        Raises
        ------
        OSError
            If it cannot be started.
        StoppedError
            After `close`.
        """
        # Some programs trust PWD more than the system.
        environment = os.environ | {"PWD": str(folder)} if folder else None
        if folder:  # Windows does not look for the program in `cwd`
            words = [str(folder.absolute() / words[0]), *words[1:]]
        with self._lock:
            if self._closed:
                raise StoppedError
            process = subprocess.Popen(
                [_as_argument(word) for word in words],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=environment,
                start_new_session=True,
            )
            self._running.add(process)
        try:
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            status = None
        finally:
            if process.returncode is None:
                kill_tree(process)
                process.wait()
            with self._lock:
                self._running.discard(process)
        if self._closed and status:
            raise StoppedError
        return status

    def close(self) -> None:
        """Kill the programs that are still running, and start no more."""
        with self._lock:
            self._closed = True
            for process in self._running:
                kill_tree(process)
