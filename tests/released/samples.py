"""Where the samples of each release are, and what their runs gave."""

import json
from pathlib import Path

from tests.released import jobs, jobs_32bdf75


class Release:
    def __init__(self, commit, own_jobs):
        self.commit, self.jobs = commit, own_jobs
        self.folder = Path(__file__).parent / commit
        self.values = json.loads((self.folder / "values.json").read_text())
        self.interface = json.loads((self.folder / "interface.json").read_text())
        self.rugged = f"{own_jobs.__file__}:rugged"

    def __repr__(self):
        return self.commit


FIRST, SECOND = RELEASES = Release("31b346b", jobs), Release("32bdf75", jobs_32bdf75)
FOLDER, VALUES, RUGGED = FIRST.folder, FIRST.values, FIRST.rugged  # of the oldest files
