"""Nothing that a release offered in its commands, files, messages or Python API disappears."""

import json

import chargefleet
from tests.release import interfaces, private
from tests.release.compare import changed_values, inlined, narrowed_schema
from tests.release.folders import RELEASES, read_json
from tests.release.processes import CHECKOUT

SAFER_DEFAULTS = {"max_approach_m": "`max_approach_m = 1000`"}


def lost(frozen, current):
    """Compares two mappings of names to schemas."""
    return narrowed_schema({"properties": frozen}, {"properties": current})


def undeclared(changes):
    """The changes, less those to a default that the changelog says how to restore."""
    return [each for each in changes if not any(f"/{key}:" in each for key in SAFER_DEFAULTS)]


def read_schemas(folder):
    return {path.name: inlined(read_json(path)) for path in folder.glob("*.json")}


def test_the_first_release_is_among_the_fixtures():
    assert "1.0.0" in [folder.name for folder in RELEASES]


def test_no_command_argument_or_flag_is_lost(release):
    assert lost(read_json(release / "commands.json"), interfaces.describe_commands()) == []


def test_no_key_of_a_site_or_agent_file_is_lost(release):
    changes = lost(read_json(release / "settings.json"), interfaces.describe_settings())
    assert undeclared(changes) == []


def test_no_public_python_name_or_argument_is_lost(release):
    current = interfaces.describe_python_api(release / "station/site.toml")
    assert lost(read_json(release / "python.json"), current) == []


def test_the_next_release_would_freeze_every_public_name_with_its_columns_and_choices(release):
    current = interfaces.describe_python_api(release / "station/site.toml")
    assert current.keys() >= {*chargefleet.__all__, "__version__"}
    assert "_own_values" not in json.dumps(current)
    reduced = json.loads(json.dumps(current))
    del reduced["vary"]["properties"]["everywhere"], reduced["Vehicle"]["properties"]["home"]
    del reduced["Plan.rows()[]"]["properties"]["served"], reduced["Algorithm"]["enum"][0]
    del reduced["Fit"]["properties"]["_repr_html_"]
    assert len(lost(current, reduced)) == 5


def test_the_example_files_load_as_they_did(release):
    loaded = interfaces.load_examples(release / "configs")
    assert undeclared(changed_values(read_json(release / "configs.json"), loaded)) == []


def test_the_changelog_says_how_to_restore_each_default_that_changed():
    changelog = (CHECKOUT / "CHANGELOG.md").read_text()
    assert all(setting in changelog for setting in SAFER_DEFAULTS.values())


def test_no_mqtt_schema_or_field_is_lost(release):
    frozen = read_schemas(release / "schemas")
    assert frozen
    assert lost(frozen, private.message_schemas()) == []
    assert lost(frozen, read_schemas(CHECKOUT / "docs/schemas")) == []


def test_each_mqtt_message_is_read_and_written_as_it_was(release):
    samples = read_json(release / "messages.json")
    current = dict(private.reencode_message(*sample) for sample in samples.items())
    frozen, current = (
        {topic: json.loads(payload) for topic, payload in each.items()}
        for each in (samples, current)
    )
    assert changed_values(frozen, current) == []
