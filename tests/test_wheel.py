"""The wheel is enough: built as a release is, from the sdist, and run away from the checkout."""

import os
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

from controller import load_site
from controller.agent.config import load_config
from controller.examples import all_examples
from tests.support.command import STATION_LIBRARIES

ROOT = Path(__file__).parent.parent
COPY_OUT = f"""
import sys
sys.modules.update(dict.fromkeys({STATION_LIBRARIES}))
import controller.cli
assert controller.__file__.startswith(sys.argv[1]), controller.__file__
for name in {list(all_examples())}:
    sys.argv = ["chargefleet", "example", name]
    try:
        controller.cli.main()
    except SystemExit as ended:
        assert not ended.code, name
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The unpacked wheel. Unpacking drops the files' modes, as some installers do."""
    folder = tmp_path_factory.mktemp("wheel")
    (sdist,) = SdistBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder / "source")
    (source,) = (folder / "source").iterdir()
    (wheel,) = WheelBuilder(str(source)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "installed")
    return folder / "installed"


@pytest.fixture(scope="module")
def copies(installed, tmp_path_factory):
    """Every example, copied out of the wheel without the station's libraries."""
    folder = tmp_path_factory.mktemp("copies")
    environment = os.environ | {"PYTHONPATH": str(installed)}
    command = [sys.executable, "-c", COPY_OUT, str(installed)]
    subprocess.run(command, cwd=folder, env=environment, check=True)
    return folder


def files_in(folder):
    return {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}


def contents(files):
    return {name: path.read_bytes() for name, path in files.items()}


def test_the_wheel_has_only_the_three_packages_with_their_data(installed):
    packages = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"chargefleet", "controller", "firmware_bridge"}
    for folder in ("controller/cli/help", "controller/station/console/static"):
        assert files_in(installed / folder).keys() == files_in(ROOT / folder).keys()


def test_every_example_comes_out_as_it_is_in_the_checkout(copies):
    for name, example in all_examples().items():
        assert contents(files_in(copies / name)) == contents(example.files()), name


def test_every_site_and_agent_config_loads(copies):
    sites = {path.parent.name: load_site(path) for path in copies.glob("*/site.toml")}
    assert sites.keys() == {path.parent.name for path in ROOT.glob("configs/*/site.toml")}
    assert all(site.devices and site.itineraries for site in sites.values())
    kinds = {load_config(path).vehicle.kind for path in copies.glob("deployment/agent*.toml")}
    assert kinds == {"autopilot", "driver", "fixed"}


def test_scripts_come_out_executable_and_nothing_else_does(copies):
    files = files_in(copies / "deployment")
    assert [str(name) for name in files if os.access(files[name], os.X_OK)] == ["mosquitto/certify"]


def test_a_page_that_a_copied_file_names_is_in_the_manual_and_the_file_says_how_to_get_it(copies):
    for name, path in files_in(copies).items():
        text = "" if name.parts[0] == "manual" else path.read_text(errors="replace")
        for page in re.findall(r"docs/[\w-]+\.md", text):
            assert (copies / "manual" / page).is_file(), name
            assert "chargefleet example manual" in text, name


def test_a_link_that_works_in_the_checkout_works_in_the_copied_manual(copies):
    for name, page in files_in(copies / "manual").items():
        text = page.read_text() if page.suffix == ".md" else ""
        for target in re.findall(r"\]\((?!\w+:)([^)#]+)", text):
            if (ROOT / name.parent / target).exists():
                assert (page.parent / target).exists(), f"{name}: {target}"
