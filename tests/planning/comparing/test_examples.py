"""The guide's examples, and the paper's sweep."""

import re
import runpy
from pathlib import Path

import pytest

from tests.support.command import run
from tests.support.linear_bound import linear_bound_j
from tests.support.solver_cases import optimum_j

GUIDE = Path(__file__).parents[3] / "docs/compare.md"


def test_the_guides_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("example", "orchard")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)), names)
    assert {row["algorithm"] for row in names["rows"]} == {"auto", "pda", "nearest"}
    assert names["score"].valid and names["score"].served == names["instance"].devices


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    run("example", "sweep", "--out", folder)
    assert "controller" not in (folder / "sweep.py").read_text()
    return runpy.run_path(folder / "sweep.py")


def test_a_reduced_sweep_gives_the_true_optima_and_a_plot(sweep, tmp_path, capsys):
    sweep["SWEEPS"].update(itineraries={3: (3, 6)}, devices={4: (3, 4), 6: (3, 6)})
    plot = tmp_path / "sweep.png"
    sweep["main"](["--runs", "1", "--iterations", "5", "--time-limit", "200", "--plot", str(plot)])
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    rows = [row for row in rows if row[:2] == ["3", "6"]]
    for max_trips, (_, _, bound, optimum, auto, *published) in zip((1, None), rows, strict=True):
        instance = sweep["random_instance"](3, 6, max_trips, 0)
        assert bound == optimum == auto == f"{optimum_j(instance) / linear_bound_j(instance):.3f}"
        assert len(published) == 2 and min(map(float, published)) >= float(optimum)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_an_unproved_optimum_is_called_so_and_the_published_have_no_time_limit(sweep):
    ratios = sweep["measure"](
        sweep["random_instance"](20, 50, 1, 0), ["gsa", "pda"], time_limit_s=0
    )
    assert 1 <= ratios["bound"] < ratios["gsa"] < 1.76
    assert sweep["cell"]("optimum", [ratios]) == "unproved 1/1"
    assert sweep["cell"]("pda", [ratios]) == "no plan 1/1"
