"""A pytest plugin that marks tests as `slow` by what they use. `make quick` leaves those out.

A test is slow if it runs on a real-time event loop, or if it refers to anything in `_SLOW`. The
references are followed from the test and its fixtures through every function and class of the
tests' own code, but not into the product. Any other slow test can be given the marker by hand.
"""

import builtins
import dis
import inspect
import re
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType

import pytest

_ROOT = Path(__file__).parents[2]
_TEST_CODE = tuple(str(_ROOT / name) for name in ("tests", "hil_tests", "conftest.py"))
# Patterns for the dotted names of functions, classes and modules.
_SLOW = re.compile(
    r"""
    (subprocess | multiprocessing | concurrent\.futures | controller\.child_process)\b  # workers
    | controller\.(cli | simulation\..*broker)\b   # whole commands, and the broker
    | controller\.planning\.solver\.search\b       # the compiled search,
    | controller\.planning\..*\.(plan | solve)$    # and the two ways into it
    | shutil\.which$                               # an outside program, such as the browser
    | time\.sleep$                                 # real time
    | builtins\.exec$ | runpy\b                    # code that can't be followed
    """,
    re.VERBOSE,
)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("asyncio") or uses_something_slow(*_functions_of(item)):
            item.add_marker(pytest.mark.slow)


def uses_something_slow(*functions):
    """Searches all that the functions refer to, directly or through other test code."""
    pending, seen = list(functions), {}
    while pending:
        value = pending.pop()
        if id(value) not in seen:
            seen[id(value)] = value  # kept alive, so that no other object gets its id
            if _is_slow(value):
                return True
            pending += _references(value)
    return False


def _functions_of(item):
    """The test and its fixtures, with any that a fixture's parameter names."""
    functions = [item.function]
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    for name, definitions in item._fixtureinfo.name2fixturedefs.items():
        fixture, parameter = definitions[-1].func, parameters.get(name)
        functions.append(fixture)
        if isinstance(parameter, str):
            functions.append(fixture.__globals__.get(parameter))
    return functions


def _is_slow(value):
    if inspect.ismodule(value):
        return _SLOW.match(value.__name__)
    module, name = (getattr(value, key, "") for key in ("__module__", "__name__"))
    return callable(value) and _SLOW.match(f"{module}.{name}")


def _references(value):
    """What a function or class of the tests refers to, or what a decorator has wrapped."""
    if isinstance(value, partial):
        return [value.func]
    if inspect.isclass(value):
        methods = [each for each in vars(value).values() if inspect.isfunction(each)]
        return [*value.__bases__, *filter(_is_test_code, methods)]
    if not callable(value):
        return []
    found = [getattr(value, "__wrapped__", None)]
    if inspect.isfunction(value) and hasattr(value, "hypothesis"):
        found.append(value.hypothesis.inner_test)
    if inspect.isfunction(value) and _is_test_code(value):
        found += _globals_of(value)
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # the variable has no value yet
                found.append(cell.cell_contents)
    return found


def _is_test_code(function):
    return function.__code__.co_filename.startswith(_TEST_CODE)


@cache  # disassembling is slow, and most helpers serve many tests
def _globals_of(function):
    return list(_globals_used(function.__code__, function.__globals__))


def _globals_used(code, namespace):
    """Yields each global and `module.attribute` that the code, or code nested in it, loads."""
    loaded = None
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if operation == "LOAD_GLOBAL":
            yield (loaded := namespace.get(argument, vars(builtins).get(argument)))
        elif operation in ("LOAD_ATTR", "LOAD_METHOD") and inspect.ismodule(loaded):
            yield (loaded := getattr(loaded, argument, None))
        elif isinstance(argument, CodeType):
            yield from _globals_used(argument, namespace)
        elif operation != "EXTENDED_ARG":
            loaded = None
