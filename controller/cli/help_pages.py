"""Writes the stored pages of `--help`: `python -m controller.cli.help_pages [COMMAND...]`.

Run it after changing a command's flags or docstring. A test checks that the pages are current.
"""

import sys

import typer

from controller.cli.app import build_app
from controller.cli.commands import COMMANDS
from controller.cli.start import page_path


def render_page(name: str) -> str:
    """The help of a command, made from its declaration. The name "" gives the list of commands."""
    group = typer.main.get_group(build_app(name))
    context = typer.Context(group, info_name="chargefleet")
    if name:
        context = typer.Context(group.commands[name], parent=context, info_name=name)
    return context.get_help() + "\n"


def write_pages(names: list[str]) -> None:
    for name in ("", *names):
        page_path(name).write_text(render_page(name), encoding="utf-8")


if __name__ == "__main__":
    write_pages(sys.argv[1:] or list(COMMANDS))
