"""How the user can run this program again, for messages that suggest a command."""

import shlex
import shutil
import sys
from pathlib import Path


def own_command() -> str:
    """`chargefleet` if that is on the PATH, and otherwise the path by which it was started."""
    script = Path(sys.argv[0])
    if script.name == "chargefleet":
        return _as_typed(script)
    return f"{_as_typed(Path(sys.executable))} -m chargefleet"


def _as_typed(program: Path) -> str:
    """The program's name if the shell would find it, and otherwise its shortest plain path.

    Links are not followed, since a virtual environment's Python is one.
    """
    program, found = program.absolute(), shutil.which(program.name)
    if found and Path(found).absolute() == program:
        return shlex.quote(program.name)
    if not program.is_relative_to(Path.cwd()):
        return shlex.quote(str(program))
    relative = program.relative_to(Path.cwd())
    return shlex.quote(str(relative) if relative.parent.parts else f"./{relative}")
