"""Records a release as fixtures, to which the tests in this folder hold every later commit.

Run it once for each release, in a checkout of the released commit, with Mosquitto installed:

    python -m tests.release.freeze tests/release/1.1.0

Commit the new folder, and never edit or remake it. The tests find it by its name. What is recorded
is the `controller` package that Python imports, whose path is printed first.

| in the folder | holds |
|---|---|
| `station/` | a site, its ledger from mid-round, the vehicle's state, and what the history showed |
| `agent/` | an agent file, and its state folder after a kill in the middle of a stop |
| `openapi.json`, `metrics.json` | the HTTP API |
| `schemas/`, `messages.json` | the MQTT schemas, and a sample under each topic |
| `commands.json`, `python.json` | the commands' arguments and flags, and the Python API |
| `settings.json`, `configs/`, `configs.json` | the files' keys, and the examples as loaded |
| `inputs/`, `seeded.json` | seeded plans, solutions and fits |
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

from tests.release import interfaces, private
from tests.release.agent_scenario import freeze_agent
from tests.release.folders import write_json
from tests.release.processes import CHECKOUT, mosquitto
from tests.release.seeded import freeze_seeded
from tests.release.station_scenario import ENERGY_REQUEST, LEVEL_REPORT, freeze_station


def freeze(release, mosquitto_path):
    release.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch, mosquitto(mosquitto_path) as port:
        samples = freeze_station(release, Path(scratch), port)
        samples |= freeze_agent(release, Path(scratch), port)
    _freeze_messages(release, samples)
    _freeze_interfaces(release)
    freeze_seeded(release)
    _check_no_local_paths(release, scratch)


def _freeze_messages(release, samples):
    """Adds samples of the messages that neither the station nor the agent had cause to send."""
    schedule = samples["chargefleet/default/down/rover-1/schedule"]
    unsent = {
        "up/scada/energy_request": json.dumps(ENERGY_REQUEST),
        "up/scada/level": json.dumps(LEVEL_REPORT),
        "down/rover-1/released": json.dumps({"trip": json.loads(schedule)["id"], "to_m": 60.0}),
        "down/rover-1/schedule_part": private.only_part(schedule),
    }
    added = (private.reencode_message(f"chargefleet/default/{t}", p) for t, p in unsent.items())
    samples = dict(added) | samples
    write_json(release / "messages.json", samples)
    shutil.copytree(CHECKOUT / "docs/schemas", release / "schemas")
    kinds = {topic.rpartition("/")[2] for topic in samples}
    missing = {schema.stem for schema in (release / "schemas").glob("*.json")} - kinds
    assert not missing, f"the scenarios give no sample of {sorted(missing)}"


def _freeze_interfaces(release):
    not_settings = ("mosquitto", "prometheus", "sweep", "tutorial", "*.rules", "*.state", "state")
    ignore = shutil.ignore_patterns(*not_settings)
    shutil.copytree(CHECKOUT / "configs", release / "configs", ignore=ignore)
    write_json(release / "configs.json", interfaces.load_examples(release / "configs"))
    write_json(release / "settings.json", interfaces.describe_settings())
    write_json(release / "commands.json", interfaces.describe_commands())
    site_path = release / "station/site.toml"
    write_json(release / "python.json", interfaces.describe_python_api(site_path))


def _check_no_local_paths(release, scratch):
    local_paths = [str(path).encode() for path in (CHECKOUT, release, scratch)]
    for file in filter(Path.is_file, release.rglob("*")):
        content = file.read_bytes()
        assert not any(path in content for path in local_paths), f"{file} names a local path"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a new folder, named after the version")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists, and a release is frozen only once")
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        parser.error("Mosquitto is not installed")
    print(f"freezing the code in {CHECKOUT}")
    freeze(folder.resolve(), program)


if __name__ == "__main__":
    main()
