from pathlib import Path

import typer
from command_line import run

import scsakit
from scsakit.cli.app import app


def test_version():
    assert run("--version").stdout == f"scsakit {scsakit.__version__}\n"


def test_the_reference_has_every_command_and_option():
    page = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    for name, command in typer.main.get_command(app).commands.items():
        assert f"\n## {name}\n" in page
        for option in command.params:
            if option.opts[0].startswith("-"):
                assert any(f"`{flag}" in page or f" {flag} " in page for flag in option.opts), (
                    option
                )
