"""Helpers for tests that start processes."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from cmpso.models.labels import LABELS, classes_of_ranks
from cmpso.pso import thesis_grid

ROOT = Path(__file__).parent.parent
CMPSO = [sys.executable, "-m", "cmpso"]


def cmpso(*words, status=0, **options):
    done = subprocess.run([*CMPSO, *map(str, words)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done


def cmpso_json(*words, **options):
    return json.loads(cmpso(*words, "--json", **options).stdout)


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


@contextlib.contextmanager
def background(*command, **options):
    """A process in its own group, which is killed whole at the end."""
    process = subprocess.Popen(
        list(map(str, command)),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        text=True,
        **options,
    )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def invented_dataset(grid_step=4):
    """Four problems whose best configurations lie around points that follow their FDC."""
    grid = pd.DataFrame(thesis_grid(grid_step), columns=["w", "c1", "c2"])
    parts = []
    for name, fdc in {"bowl": 0.5, "Größe": 0.35, "=ridge": 0.125, "plain": 0.0}.items():
        distance = np.hypot(grid["w"] - fdc, grid["c1"] - 1.2) + abs(grid["c2"] - 1.6)
        rank = distance.rank(method="min").astype(int)
        label = np.array(LABELS)[classes_of_ranks(rank, len(grid))]
        parts.append(
            grid.assign(problem=name, fdc=fdc, dispersion=-fdc / 2, rank=rank, label=label)
        )
    columns = ["problem", "fdc", "dispersion", "w", "c1", "c2", "rank", "label"]
    return pd.concat(parts, ignore_index=True)[columns]
