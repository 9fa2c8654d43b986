"""A full disk costs no answer, and ends with the documented status."""

import csv
import subprocess
from pathlib import Path

import pytest

from tests.support import CMPSO, cmpso_process

FILLS_THE_DISK = """
import resource, sys
sys.dont_write_bytecode = True  # the limit would cut those files short, for every later process
if "--plot" in sys.argv:
    import matplotlib.font_manager  # and its cache too
values = []
def bowl(x):
    values.append(float(x @ x))
    if len(values) == 20:
        open("best", "w").write(f"{min(values):.12g}")
        resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, ROOM))
    return values[-1]
"""
WORDS = ["run", "f.py:bowl", "--bounds=-1:1", "--dim", "2", "--seed", "0", "--max-evals", "20"]


@pytest.mark.parametrize("flag", ["--history", "--checkpoint", "--plot"])
def test_the_best_point_is_printed_and_the_file_is_named(flag):
    Path("f.py").write_text(FILLS_THE_DISK.replace("ROOM", "100"))
    done = cmpso_process(*WORDS, flag, "kept.png", status=1)
    assert Path("best").read_text() in done.stdout
    assert "kept.png" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_history_keeps_no_part_of_a_row():
    Path("f.py").write_text(
        FILLS_THE_DISK.replace("ROOM", "__import__('os').stat('h').st_size + 9")
    )
    cmpso_process(*WORDS, "--history", "h", status=1)
    assert [len(row) for row in csv.reader(Path("h").read_text().splitlines())] == [4] * 20


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(("full", "other"), [("stdout", "stderr"), ("stderr", "stdout")])
def test_one_full_stream_leaves_the_other(full, other):
    Path("f.py").write_text("def bowl(x):\n    return x @ x\n")
    with Path("/dev/full").open("w") as device:
        streams = {full: device, other: subprocess.PIPE}
        done = subprocess.run([*CMPSO, *WORDS, "--history", "/dev/full"], text=True, **streams)
    assert done.returncode == 1
    assert "best value" in getattr(done, other)
