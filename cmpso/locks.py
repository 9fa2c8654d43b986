"""Keeping a second run away from a file or folder, with a lock that dies with its process."""

import contextlib
import errno
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path

from cmpso.errors import InputError
from cmpso.files import PathLike, is_device

_TAKEN = (errno.EAGAIN, errno.EACCES)  # what the system says of a lock that another holds

_held: dict[Path, tuple[int, int]] = {}  # the descriptor and the thread of each lock file


def _forget_after_fork() -> None:
    """A forked worker shares its parent's locks, and would keep them after the parent's death."""
    while _held:
        os.close(_held.popitem()[1][0])


if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(file: Path, descriptor: int) -> None:
        os.close(descriptor)
        file.unlink()  # which fails if another run has opened it since

else:
    import fcntl

    os.register_at_fork(after_in_child=_forget_after_fork)

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(file: Path, descriptor: int) -> None:
        try:
            file.unlink()
        finally:
            os.close(descriptor)


def _acquire(file: Path) -> int | None:
    """The descriptor of the locked file, or None if another run holds the lock."""
    file.parent.mkdir(parents=True, exist_ok=True)
    while True:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            _lock(descriptor)
        except OSError as error:
            os.close(descriptor)
            if error.errno in _TAKEN:
                return None
            raise
        # Its last owner may have removed the file after we opened it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)


def _take(file: Path, path: PathLike) -> bool:
    """Whether this thread now holds the lock `file` of `path`."""
    try:
        descriptor = _acquire(file)
    except OSError as error:
        message = f"{path} cannot be locked ({error.strerror}), so start no second run on it"
        warnings.warn(message, stacklevel=2)
        return False
    if descriptor is None:
        raise InputError(
            f"{path} is in use by another run of cmpso; "
            "wait for that one to end, or give this one files of its own"
        )
    _held[file] = descriptor, threading.get_ident()
    return True


@contextlib.contextmanager
def locked(path: PathLike, *, reentrant: bool = False) -> Iterator[None]:
    """Hold the lock of a file or folder for the length of the block.

    The lock is on a hidden file beside `path`, since an atomic write replaces `path` itself. Where
    the file system has no locks, the block runs with a warning.

    Parameters
    ----------
    path : path
        It need not exist. A device, such as /dev/stdout, is not locked.
    reentrant : bool
        Whether this thread may hold the lock already.

    Raises
    ------
    InputError
        At once, if another process or thread holds the lock.
    """
    target = Path(path).resolve()
    file = target.parent / f".{target.name}.lock"
    is_ours = reentrant and file in _held and _held[file][1] == threading.get_ident()
    taken = not (is_device(path) or is_ours) and _take(file, path)
    try:
        yield
    finally:
        if taken and file in _held:  # which it is not in a forked child
            with contextlib.suppress(OSError):
                _release(file, _held.pop(file)[0])
