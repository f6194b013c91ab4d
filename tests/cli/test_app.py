"""What holds for every command."""

import subprocess
import sys

import pytest

from controller.simulation.demo import EXAMPLE_SITE
from tests.support.command import STATION_LIBRARIES, run

WITHOUT_THE_EXTRA = (
    f"import sys; sys.modules.update(dict.fromkeys({STATION_LIBRARIES})); "
    "from controller.cli import main; main()"
)


def run_without_the_extra(*arguments):
    command = [sys.executable, "-c", WITHOUT_THE_EXTRA, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_ctrl_c_during_start_up_gets_no_traceback(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("controller.cli.app.import_module", interrupted)
    assert run("plan", EXAMPLE_SITE, status=130) == ""


@pytest.mark.parametrize("command", ["agent", "doctor", "gps"])
def test_the_commands_of_a_vehicle_need_no_extra(command):
    assert "Missing argument" in run_without_the_extra(command).stderr


def test_a_command_names_the_extra_that_it_lacks():
    result = run_without_the_extra("plan", EXAMPLE_SITE)
    assert result.returncode == 2
    assert "'.[station]'" in result.stderr
    assert "Traceback" not in result.stderr
