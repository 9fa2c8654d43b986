"""Writing a file so that a crash leaves the old one or the new one, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from cmpso.errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


def is_device(path: PathLike) -> bool:
    """Whether this is no file or folder of its own, such as a pipe or /dev/stdout."""
    target = Path(path)
    is_stream = target.absolute().parent in (Path("/dev"), Path("/dev/fd")) and target.is_symlink()
    return is_stream or (target.exists() and not (target.is_file() or target.is_dir()))


@contextmanager
def blamed_on(path: PathLike) -> Iterator[None]:
    """Name this file in an error that names none, or only its partial copy, as on a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno and str(error.filename or PARTIAL_SUFFIX).endswith(PARTIAL_SUFFIX):
            error.filename = os.fspath(path)
        raise


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file for writing that takes the place of `path` only when the block ends well.

    Parameters
    ----------
    path : path
        Missing folders are made. A device, such as /dev/stdout, is written directly.

    Yields
    ------
    binary file
    """
    target = Path(path)
    if target.exists() and not target.is_file():  # such as /dev/stdout, which must not be replaced
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        with blamed_on(path), partial.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(path: PathLike) -> None:
    """Refuse an output path now, rather than after the work that it was meant to keep."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    nearest = next(place for place in (target, *target.absolute().parents) if place.exists())
    if not os.access(nearest, os.W_OK) or (nearest != target and not nearest.is_dir()):
        raise InputError(f"cannot write {target}: {nearest} is not a writable folder")


def check_readable(path: PathLike, most_bytes: int) -> Path:
    """Return `path` as a Path, or raise InputError if it is no file of at most that size."""
    source = Path(path)
    if not source.is_file():
        raise InputError(
            f"{source} is not a file" if source.exists() else f"{source} does not exist"
        )
    if source.stat().st_size > most_bytes:
        raise InputError(f"{source} is larger than the limit of {most_bytes / 2**20:,.0f} MB")
    return source
