"""`import chargefleet` is complete, light and documented."""

import inspect
import re
import subprocess
import sys
from typing import get_args, get_origin, get_type_hints

import pytest

import chargefleet
import controller

PUBLIC = {name: getattr(chargefleet, name) for name in chargefleet.__all__}
# Only a station reads these tables, and it takes them from a site file.
STATION_TABLES = {"Site.broker", "Site.console", "Site.alarms", "Site.gateways"}
# The manual offers neither method.
INTERNAL_METHODS = {"Site.battery_of", "Hours.shifts"}


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def annotations(name, thing):
    """Each argument, result, field, property and method, as its place and its annotation."""
    yield from ((f"{name}.{key}", it) for key, it in get_type_hints(thing).items() if key[0] != "_")
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        for wrapped in ("fget", "func", "__func__"):
            member = getattr(member, wrapped, member)
        if inspect.isfunction(member) and (key[0] != "_" or member.__qualname__ == f"{name}.{key}"):
            hints = get_type_hints(member)
            for argument, it in hints.items():
                yield f"{name}.{argument if key == '__init__' else key}", it


def own_types(annotation):
    parts = annotation if isinstance(annotation, list) else get_args(annotation)
    for part in parts:
        yield from own_types(part)
    kind = get_origin(annotation) or annotation
    if inspect.isclass(kind) and kind.__module__.startswith("controller."):
        yield kind


def test_every_type_that_is_taken_or_handed_out_is_public():
    private = {
        place
        for name, thing in PUBLIC.items()
        for place, annotation in annotations(name, thing)
        if not set(own_types(annotation)) <= set(PUBLIC.values()) and "._" not in place
    }
    assert private == STATION_TABLES | INTERNAL_METHODS


def test_both_packages_give_the_same_objects():
    assert {name: getattr(controller, name) for name in controller.__all__} == PUBLIC
    assert set(dir(chargefleet)) == {*PUBLIC, "__version__"}
    assert re.fullmatch(r"\d+\.\d+\.\d+", chargefleet.__version__)
    with pytest.raises(AttributeError, match="'chargefleet' has no attribute 'Broker'"):
        _ = chargefleet.Broker


def test_without_the_station_extra_it_imports_and_a_name_says_what_to_install():
    run = python(
        "import sys; sys.modules['numpy'] = None; import chargefleet as cf;"
        "print(cf.InputError.__name__, cf.PowerModel(1, 1).received_w(8, 1)); cf.solve"
    )
    assert run.stdout.split() == ["InputError", "2.0"]
    assert "chargefleet.solve needs the station extra (numpy is missing)" in run.stderr


def test_the_package_runs_as_the_command():
    command = sys.executable, "-m", "chargefleet", "--version"
    output = subprocess.check_output(command, text=True)
    assert output.split() == ["chargefleet", chargefleet.__version__]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_has_a_docstring_and_a_function_names_each_argument_in_it(name):
    thing = PUBLIC[name]
    assert thing.__doc__ and not thing.__doc__.startswith(f"{name}(")
    if inspect.isfunction(thing):
        named = set(re.findall(r"`(\w+)", thing.__doc__))
        assert set(inspect.signature(thing).parameters) - named == set()
