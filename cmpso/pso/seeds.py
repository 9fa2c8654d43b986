"""Seeds that depend on what a run is, not on when or where it runs."""

import hashlib

import numpy as np
from numpy.typing import NDArray

Seeds = NDArray[np.uint64]


def split_seeds(seeds: Seeds, indices: Seeds) -> Seeds:
    """Output number `indices` of the SplitMix64 streams that start at `seeds`."""
    z = seeds + (indices + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def named_seed(*parts: str | int | float) -> int:
    """A 64-bit seed from names and numbers."""
    text = "\0".join(str(part) for part in parts)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little")


def run_seeds(runs: int, *parts: str | int | float) -> Seeds:
    """Seeds for the runs of the experiment that `parts` name. More runs extend fewer."""
    start = np.array([named_seed(*parts)], dtype=np.uint64)
    return split_seeds(start, np.arange(runs, dtype=np.uint64))
