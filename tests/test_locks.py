"""One run at a time on a checkpoint, a history or a folder of runs."""

import errno
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from cmpso import InputError, Optimizer, locks, minimize
from tests.support import CMPSO, background, cmpso, wait_until

JOB = {"bounds": [(0, 1)], "max_evals": 5, "rng": 0, "checkpoint": "c.npz"}
WAITING = 'touch "$1/begun"; while [ ! -e "$1/go" ]; do sleep 0.02; done; echo "$2" > out.txt'


def test_a_second_run_is_refused_before_any_evaluation_and_no_file_is_left():
    def try_again(_):
        with ThreadPoolExecutor(1) as thread:
            for attempt in (
                lambda: minimize(pytest.fail, **JOB | {"checkpoint": "link.npz"}),
                thread.submit(Optimizer([(0, 1)]).save, "c.npz").result,
            ):
                with pytest.raises(InputError, match="in use by another run"):
                    attempt()

    Path("link.npz").symlink_to("c.npz")
    assert minimize(sum, **JOB, callback=try_again).nfev == 5
    assert sorted(path.name for path in Path().iterdir()) == ["c.npz", "link.npz"]
    assert minimize(sum, **JOB | {"max_evals": 8}).nfev == 8


def test_the_lock_dies_with_its_process_though_a_forked_child_lives():
    code = f"""
import os, time, cmpso
def objective(x):
    if os.fork():
        open("begun", "w").close()
    time.sleep(600)
cmpso.minimize(objective, **{JOB})
"""
    with background(sys.executable, "-c", code) as first:
        wait_until(Path("begun").exists)
        with pytest.raises(InputError, match="in use"):
            minimize(sum, **JOB)
        first.kill()
        first.wait()
        assert minimize(sum, **JOB).nfev == 5


def test_a_file_system_without_locks_still_runs(monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(locks, "_lock", unsupported)
    with pytest.warns(UserWarning, match="cannot be locked"):
        assert minimize(sum, **JOB).nfev == 5


def test_a_second_command_touches_neither_the_history_nor_the_folders():
    Path("sim.sh").write_text(WAITING)
    words = ["run", "--command", f"sh sim.sh {Path.cwd()} {{x1}}", "--result-file", "out.txt"]
    words += ["--bounds=0:1", "--dim", 1, "--max-evals", 6, "--quiet", "--json"]
    files = ["--checkpoint", "c.npz", "--history", "h.csv"]
    with background(*CMPSO, *words, *files, stdout=subprocess.PIPE) as first:
        wait_until(Path("begun").exists)
        for shared in (files, files[:2], files[2:]):
            assert "in use by another run" in cmpso(*words, *shared, status=2).stderr
        Path("go").touch()
        result = json.loads(first.communicate()[0])
    assert (result["nfev"], result["failures"]) == (6, {})
    assert len(Path("h.csv").read_text().splitlines()) == 7
