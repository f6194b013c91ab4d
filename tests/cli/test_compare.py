"""`chargefleet compare`."""

import json
import sys

import pytest

from controller.examples import example_folder
from tests.support.command import run
from tests.support.solver_cases import build

INSTANCE = build([(10, 5, 1), (99, 5, None)], [(i, d, 4, 1) for i in range(2) for d in range(2)])
OWN = """
import signal
from beside_mine import DEAR

def dear(instance):
    print("thinking")
    return [DEAR] * instance.devices

def broken(instance):
    return 1 / 0

def ctrl_c(instance):
    signal.raise_signal(signal.SIGINT)
    return dear(instance)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "instance").write_text(INSTANCE.to_json())
    (tmp_path / "mine.py").write_text(OWN)
    (tmp_path / "beside_mine.py").write_text("DEAR = 1")
    (tmp_path / "typo.py").write_text("def f(:")
    return tmp_path


def compared(folder, *algorithms, on="instance"):
    flags = (f"--algorithm={each}" for each in algorithms)
    text = run("compare", on, *flags, "--time-limit", 200, "--json", "out.json")
    result = json.loads((folder / "out.json").read_text())
    return text, result, {each["algorithm"]: each for each in result["results"]}


def test_own_functions_stand_beside_every_built_in_algorithm(folder):
    text, result, rows = compared(folder, "mine.py:dear", "mine.py:broken")
    assert len(rows) == 8 and (result["format"], result["devices"]) == (1, 2)
    assert rows["dear"]["waste_j"] == 200 and rows["dear"]["gap"] == pytest.approx(89 / 111)
    assert "no plan: raised ZeroDivisionError: division by zero (mine.py, line 10)" in text
    assert "Lower bound: 111.0 J for the 2 served." in text


def test_a_site_is_compared_with_the_chosen_algorithms(folder):
    _, result, rows = compared(folder, "PDA,gsa", on=example_folder("orchard") / "site.toml")
    assert result["name"] == "orchard" and rows.keys() == {"pda", "gsa"}


def test_ctrl_c_ends_an_own_function_and_gives_what_is_done(folder):
    _, result, rows = compared(folder, "mine.py:ctrl_c", "gsa")
    assert result["interrupted"] and rows["gsa"]["best"]
    assert rows["ctrl_c"]["note"] == "no plan: interrupted"


def test_with_no_plan_at_all_the_status_is_3():
    assert "knows no trip limits" in run("compare", "instance", "--algorithm", "pda", status=3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--algorithm mine.py", "or your own as FILE.py:FUNCTION"),
        ("--algorithm mine.py:cheap", "has no function 'cheap'; it has broken, ctrl_c, dear"),
        ("--algorithm gone.py:f", "gone.py: can't be read"),
        ("--algorithm typo.py:f", "typo.py: can't be run: SyntaxError"),
        ("--algorithm mine.py:dear --json mine.py", "mine.py"),
    ],
)
def test_a_wrong_algorithm_is_refused_with_its_place(flags, message, folder):
    assert message in run("compare", "instance", *flags.split(), status=2)
    assert (folder / "mine.py").read_text() == OWN
