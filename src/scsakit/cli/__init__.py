"""The `scsakit` command."""

from scsakit.cli.app import main

__all__ = ["main"]
