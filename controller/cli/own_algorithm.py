"""Loads a user's algorithm from a Python file, for `compare --algorithm FILE.py:FUNCTION`."""

import inspect
import signal
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from controller.model.errors import InputError
from controller.model.text import some
from controller.planning.comparing.running import describe_error
from controller.planning.solver import AlgorithmFunction, Instance


def load_algorithm(path: Path, name: str) -> AlgorithmFunction:
    """The function of this name. It can't see `stop`, so Ctrl-C interrupts it at once."""
    module = _run_file(path)
    function = getattr(module, name, None)
    if not callable(function):
        own = [
            key
            for key, each in inspect.getmembers(module, inspect.isfunction)
            if each.__module__ == module.__name__
        ]
        others = f"; it has {some(own)}" if own else ""
        raise InputError(path, f"has no function {name!r}{others}")
    return _Interruptible(function, name)


class _Interruptible:
    """A function under the name that the user gave, during which Ctrl-C raises as usual."""

    def __init__(self, function: AlgorithmFunction, name: str) -> None:
        self._function, self.__name__ = function, name

    def __call__(self, instance: Instance) -> object:
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            return self._function(instance)
        finally:
            signal.signal(signal.SIGINT, before)


@cache
def _run_file(path: Path) -> ModuleType:
    """Run a file as a module, which may import those beside it."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"can't be read: {error.strerror}") from error
    module = ModuleType(f"own_algorithm_{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look it up there
    sys.path.append(str(path.resolve().parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(path, f"can't be run: {describe_error(error)}") from error
    return module
