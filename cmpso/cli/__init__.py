"""The `cmpso` command. Each command parses, calls the library, and prints."""

from cmpso.cli.app import main

__all__ = ["main"]
