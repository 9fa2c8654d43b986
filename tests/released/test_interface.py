"""Every public name, argument, option and flag of each release is still there."""

import pytest

from tests.released import interface
from tests.released.samples import RELEASES

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=repr)


def positional(rows):
    return [name for name, kind, _ in rows if kind.startswith("POSITIONAL")]


def test_names_keep_their_arguments_their_order_and_their_defaults(release):
    for path, released in release.interface["names"].items():
        current = interface.arguments(interface.find(path))
        defaults = {name: default for name, _, default in current}
        assert positional(current)[: len(positional(released))] == positional(released), path
        for name, kind, default in released:
            assert name in defaults or kind.startswith("VAR"), (path, name)
            assert default is None or defaults[name] == default, (path, name)


def test_commands_keep_their_flags(release):
    current = interface.flags()
    for command, released in release.interface["flags"].items():
        assert set(released) <= set(current[command]), command


def test_methods_keep_their_options(release):
    current = interface.method_options()
    for method, released in release.interface["options"].items():
        assert set(released) <= set(current[method]), method
