"""`chargefleet example` copies whole examples, and never costs a user a file."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest
import typer

from controller import InputError, examples
from controller.cli.app import build_app
from controller.examples import all_examples, example_folder
from tests.support.command import run

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder=Path()):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("arguments", "status"), [([], 0), (["orchid"], 2), (["../docs"], 2), (["--out", "x"], 2)]
)
def test_without_a_right_name_the_examples_are_listed(arguments, status):
    listed = re.findall(r"^  (\w+)  +\w.*\.$", run("example", *arguments, status=status), re.M)
    assert listed == list(all_examples())
    assert {"garden", "orchard", "lab", "farm", "tutorial", "deployment"} <= set(listed)
    assert contents() == {}


def test_every_file_of_configs_and_systemd_is_in_an_example():
    offered = {source for each in all_examples().values() for source in each.files().values()}
    present = {*examples._files_in(ROOT / "configs"), *ROOT.glob("systemd/*")}
    assert present - offered == set()


def test_a_new_site_is_offered_without_what_a_run_left_in_it(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "_CONFIGS", tmp_path / "configs")
    Path("configs/quay/site.state").mkdir(parents=True)
    Path("configs/quay/site.state/token").write_text("private")
    Path("configs/quay/site.toml").write_text("# A quay of 1.5 km,\n# with cranes. Made up.\n")
    assert re.search(r"quay +A quay of 1.5 km, with cranes.\n", run("example"))
    run("example", "quay")
    assert list(contents(Path("quay"))) == [Path("quay/site.toml")]


@pytest.mark.parametrize("name", all_examples())
def test_the_commands_to_run_next_parse_and_name_files_that_exist(name, monkeypatch):
    steps = run("example", name, "--out", "my files").partition("Next:\n")[2].splitlines()
    assert steps[0] == "  cd 'my files'"
    assert steps[1:]
    monkeypatch.chdir("my files")
    for program, *words in (shlex.split(step, comments=True) for step in steps[1:]):
        if program == "chargefleet":
            command = typer.main.get_group(build_app(words[0])).commands[words[0]]
            path = command.make_context(words[0], words[1:]).params.get("path")
            assert path is None or Path(path).exists()


def test_a_second_copy_restores_only_what_is_missing():
    run("example", "lab")
    whole = contents()
    Path("lab/devices.csv").unlink()
    assert re.findall("wrote (.*)", run("example", "lab")) == ["lab/devices.csv"]
    assert contents() == whole


@pytest.mark.parametrize(
    ("obstruct", "said"),
    [
        (lambda: Path("agent.toml").write_text("mine"), "has its own agent.toml"),
        (lambda: Path("agent.toml").mkdir(), "has its own agent.toml"),
        (lambda: Path("agent.toml").symlink_to("elsewhere"), "has its own agent.toml"),
        (lambda: os.mkfifo("agent.toml"), "has its own agent.toml"),
        (lambda: Path("systemd").write_text("mine"), "systemd: is not a folder"),
    ],
)
def test_a_refusal_writes_nothing(obstruct, said):
    obstruct()
    before = contents()
    assert said in run("example", "deployment", "--out", ".", status=2)
    assert contents() == before


def test_the_json_lists_the_files_and_replaces_none_of_them():
    run("example", "lab", "-o", ".", "--json", "devices.csv", status=2)
    run("example", "lab", "--json", "lab", status=2)
    assert contents() == {}
    run("example", "lab", "--json", "result.json")
    listed = json.loads(Path("result.json").read_text())["files"]
    assert set(map(Path, listed)) == set(contents(Path("lab")))


def test_a_checkout_gives_its_live_files():
    assert example_folder("orchard") == ROOT / "configs/orchard"
    with pytest.raises(InputError, match="These are: farm, garden"):
        example_folder("deployment")
