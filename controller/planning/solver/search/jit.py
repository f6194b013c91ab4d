"""How the hot loops are compiled, and where the machine code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])
_HERE = Path(__file__).parent
# The loops allocate nothing, so they go without reference counts, which would halve their speed.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def helper(function: _Function) -> _Function:
    """For a function that only compiled code calls."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(_Function, compiler(function))


def kernel(function: _Function) -> _Function:
    """For a function that Python calls. It runs without the interpreter's lock."""
    folder, usual = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiler = numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)
        return cast(_Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def cache_folder() -> Path | None:
    """Named after all the compiled sources, as Numba notices changes only in a kernel's own file."""
    sources = ("jit", "tables", "moves", "trip_search", "annealing")
    digest = hashlib.sha256(b"".join((_HERE / f"{name}.py").read_bytes() for name in sources))
    for parent in _places():
        if _is_ours(parent):
            return parent / f"kernels-{digest.hexdigest()[:12]}"
    return None


def _places() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    places = [Path(chosen)] if chosen else []
    places += [_HERE / "__pycache__", Path(user) / "chargefleet"]
    if sys.platform != "win32":
        places.append(Path(tempfile.gettempdir()) / f"chargefleet-{os.getuid()}")
    return [place for place in places if place.is_absolute()]


def _is_ours(folder: Path) -> bool:
    """The cache holds code that will be run, so it must not be in a stranger's folder."""
    try:
        folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        owned = sys.platform == "win32" or folder.lstat().st_uid == os.getuid()
    except OSError:
        return False
    return owned and os.access(folder, os.W_OK)
