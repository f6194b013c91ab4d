"""The tutorial's commands, run in order in an empty folder, print what the page shows."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()


def steps():
    """Each command as its words, with the output that is shown for it."""
    for block in re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL):
        for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            yield shlex.split(command), shown


def matches(shown, printed):
    """Whether the texts are the same, where `…` stands for anything. No text shown is all of it."""
    pattern = re.escape(shown or "…").replace("…\\\n", "…").replace("…", ".*")
    return re.fullmatch(pattern, printed, re.DOTALL) is not None


@pytest.mark.parametrize("printed", ["a\nb 2\n", "a\n", "z\na\nb 1\n", "a\nb 1\nz\n"])
def test_other_output_does_not_match(printed):
    assert matches("a\n…\nb 1\n", "a\nx\ny\nb 1\n")
    assert not matches("a\n…\nb 1\n", printed)


def test_every_command_prints_what_is_shown_and_the_pages_are_written(chargefleet, tmp_path):
    folder = tmp_path
    for (program, *arguments), shown in steps():
        if program == "cd":
            folder /= arguments[0]
            continue
        if arguments[0] == "init":  # its search ends by itself, unless a busy machine cuts it short
            arguments += ["--time-limit", 200]
        if program == "chargefleet":
            done = chargefleet(*arguments, cwd=folder)
        else:
            done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert matches(shown, done.stdout), f"{arguments} printed:\n{done.stdout}"
    for page in ("plan.html", "forecast.html", "round-1.html"):
        assert "vineyard" in (folder / page).read_text()
