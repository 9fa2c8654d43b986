"""A method that comes to save something else must have a new revision."""

import json

import pytest

from cmpso.pso.swarm import Swarm
from tests.released import layouts

RECORDED = json.loads(layouts.FILE.read_text())


def check(name):
    revision, layout = layouts.current(layouts.methods()[name])
    recorded = RECORDED.get(name, {}).get(revision)
    assert recorded, f"record revision {revision} of {name}: python -m tests.released.layouts"
    assert layout == recorded, f"{name} saves another layout: raise its number in revisions.py"


@pytest.mark.parametrize("name", layouts.methods())
def test_a_layout_changes_only_with_its_revision(name):
    check(name)


def test_a_new_attribute_is_noticed(monkeypatch):
    start = Swarm.__init__

    def start_with_more(self, *given, **options):
        start(self, *given, **options)
        self.restarts = 0

    monkeypatch.setattr(Swarm, "__init__", start_with_more)
    with pytest.raises(AssertionError, match="raise its number"):
        check("pso")
