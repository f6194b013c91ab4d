"""What holds for the help of every command, present or future."""

import io
import json
import re
import shlex
import subprocess
import sys
from functools import cache

import pytest
import typer

from controller.cli import start
from controller.cli.app import build_app
from controller.cli.commands import COMMANDS
from controller.cli.help_pages import render_page
from controller.cli.start import page_path
from tests.support.command import run

PAGES = ["", *COMMANDS]
PYTHON = re.compile(
    r"\b(TEXT|INTEGER|FLOAT|BOOLEAN|RANGE|PATH|None|True|False|[A-Z][a-z]+\.[A-Z_]+|\w+Path)\b"
    r"|<[\w|]+>|[<>]=|[{}]|%[A-Za-z]|\[(default|required)|\de[+-]\d|\b[A-Za-z]+_\w+"
)


@cache
def declared(name):
    return typer.main.get_group(build_app(name)).commands[name]


def stored(name):
    return page_path(name).read_text(encoding="utf-8")


def python_in(text):
    """A key of a file has underscores too, so what stands in backticks is let through."""
    return [found[0] for found in PYTHON.finditer(re.sub(r"`[^`]*`", "", text))]


@pytest.mark.parametrize("name", PAGES)
def test_the_stored_page_is_current(name):
    assert stored(name) == render_page(name), f"run: python -m controller.cli.help_pages {name}"


def test_no_page_is_stored_for_a_command_that_is_gone():
    assert set(page_path("").parent.iterdir()) == set(map(page_path, PAGES))


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_examples_that_parse(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = re.search(r"^Examples?:\n(.*?)\n\n", stored(name), re.DOTALL | re.MULTILINE)
    assert block, "end the docstring with a paragraph of commands"
    for line in block[1].splitlines():
        program, command, *arguments = shlex.split(line, comments=True)
        assert (program, command) == ("chargefleet", name or command)
        declared(command).make_context(command, arguments)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_no_python_and_fits_a_terminal(name):
    assert python_in(stored(name)) == []
    assert [line for line in stored(name).splitlines() if len(line) > 80] == []


@pytest.mark.parametrize(
    "shown", ["--seed INTEGER", "SITE <path>", "[x>=0]", "Default: None", "time_limit_s", "{SITE}"]
)
def test_python_would_be_noticed(shown):
    assert python_in(shown)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_explained_and_its_value_named(name):
    for parameter in declared(name).params:
        assert (parameter.help or "").endswith("."), parameter.name
        if not (parameter.metavar or getattr(parameter, "is_flag", False)):
            flag = parameter.opts[0]
            text = re.search(rf"^  {flag} NAME(.*\n(   .*\n)*)", stored(name), re.MULTILINE)
            assert text and "One of:" in " ".join(text[1].split()), f"{flag} needs a metavar"


def test_the_first_page_starts_with_the_demo_and_lists_every_command():
    assert "Start here:\n  demo  " in stored("")
    assert re.findall(r"^  (\w+)  ", stored(""), re.MULTILINE) == list(COMMANDS)


def test_help_imports_no_library_and_no_command():
    script = f"""
import json, sys
before = set(sys.modules)
from controller.cli import main
for name in {PAGES}:
    sys.argv = ["chargefleet", *name.split(), "--help"]
    main()
json.dump(sorted(set(sys.modules) - before), sys.stderr)
"""
    result = subprocess.run([sys.executable, "-Xutf8", "-c", script], capture_output=True)
    assert result.stdout.decode() == "".join(map(stored, PAGES))
    loaded = json.loads(result.stderr)
    assert [name for name in loaded if name.split(".")[0] not in sys.stdlib_module_names] == [
        "controller",
        "controller.cli",
        "controller.cli.commands",
        "controller.cli.start",
    ]


def test_help_is_the_same_after_other_arguments():
    assert run("plan", "site.toml", "--seed", 1, "-h") == stored("plan")


def test_help_is_shown_on_a_terminal_that_has_only_ascii(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", terminal)
    monkeypatch.setattr(sys, "argv", ["chargefleet", "calibrate", "--help"])
    with pytest.raises(SystemExit, match="0"):
        start.main()
    assert terminal.buffer.getvalue().count(b"Usage: chargefleet calibrate FILE") == 1


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("plan", "Missing argument 'SITE'"),
        ("routes site.toml", "Missing option '--out'"),
        ("plna", "Did you mean 'plan'?"),
        ("plan site.toml --seed x", "'--seed': it must be a whole number."),
        ("plan site.toml --vehicles 0", "it must be a whole number, from 1 to 10000."),
        ("plan site.toml --algorithm x", "it must be one of: auto, exact, "),
        ("plan site.toml --service-date 3", "it must be a date, such as 2014-06-03."),
        ("gps log --seconds -1", "'--seconds': it must be a number, at least 0."),
    ],
)
def test_an_error_of_usage_is_in_plain_words(line, said):
    printed = run(*line.split(), status=2)
    assert said in printed
    assert python_in(printed) == []
