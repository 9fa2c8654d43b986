"""The container of models and checkpoints: plain arrays and a JSON header in an .npz file."""

import hashlib
import json
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cmpso.errors import InputError
from cmpso.files import PathLike, atomic_write, check_readable
from cmpso.limits import MAX_ARCHIVE_BYTES

Arrays = dict[str, np.ndarray]

HEADER = "header.json"
_MAX_MEMBERS = 50_000  # the checkpoint of a tuned search has about a thousand
_MAX_HEADER_BYTES = 2**26


def digest(arrays: Mapping[str, np.ndarray], info: Any = None) -> str:
    """A short fingerprint of the arrays and the header's `info`."""
    content = hashlib.sha256(json.dumps(info, sort_keys=True).encode())
    for name, array in sorted(arrays.items()):
        content.update(f"{name}{array.dtype.str}{array.shape}".encode())
        content.update(array.tobytes())
    return content.hexdigest()[:16]


def save(
    path: PathLike, kind: str, version: int, info: Any, arrays: Arrays, *, compress: bool = False
) -> None:
    """Write the file atomically. `info` is anything that JSON holds."""
    header = {"kind": kind, "version": version, "info": info, "digest": digest(arrays, info)}
    text = json.dumps(header).encode()
    size = len(text) + sum(array.nbytes for array in arrays.values())
    if len(text) > _MAX_HEADER_BYTES or len(arrays) >= _MAX_MEMBERS or size > MAX_ARCHIVE_BYTES:
        raise InputError(f"{path} is not written: this {kind} is too large to be read again")
    packing = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with atomic_write(path) as stream, zipfile.ZipFile(stream, "w", packing) as archive:
        with archive.open(HEADER, "w") as member:
            member.write(text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    """Numbers only, and no more memory than the entry declares, whatever its own header claims."""
    with archive.open(entry) as member:
        np.lib.format.read_magic(member)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(member)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biufc" or not 0 <= size <= entry.file_size:
            raise ValueError("not a plain array")
        flat = np.frombuffer(member.read(size), dtype)
    return flat.reshape(shape, order="F" if by_columns else "C").copy()


def load(path: PathLike, kind: str, version: int) -> tuple[Any, Arrays]:
    """The header's `info` and the arrays, of this `version` or an older one.

    Nothing in the file is ever run. Raises InputError if it is damaged, newer or of another kind.
    """
    source = check_readable(path, MAX_ARCHIVE_BYTES)
    try:
        with zipfile.ZipFile(source) as archive:
            entries = archive.infolist()
            if len(entries) > _MAX_MEMBERS or sum(e.file_size for e in entries) > MAX_ARCHIVE_BYTES:
                raise ValueError("too large")
            with archive.open(HEADER) as member:
                header = json.loads(member.read(_MAX_HEADER_BYTES))
            if header["kind"] != kind:
                raise ValueError("another kind")
            if header["version"] > version:
                raise InputError(f"{source} was written by a newer cmpso; upgrade to read it")
            stored = (entry for entry in entries if entry.filename != HEADER)
            arrays = {e.filename.removesuffix(".npy"): _read_array(archive, e) for e in stored}
        if header["digest"] != digest(arrays, header["info"]):
            raise ValueError("altered")
    except (InputError, PermissionError):
        raise
    except _UNREADABLE as error:
        raise InputError(f"{source} is damaged, or is not a cmpso {kind} file") from error
    return header["info"], arrays


_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError),
    *(ValueError, KeyError, TypeError, SyntaxError, OverflowError),
)
