"""Runs each command in a fork of a process that has imported the large libraries.

That spares it a second of imports. It is otherwise a process of its own, with its own streams and
exit status, and it imports the product afresh.
"""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

_LIBRARIES = "aiohttp.web numba pyproj rich.table scipy.optimize scipy.spatial shapely typer"


class ForkServer:
    """The tests' end of the server, which starts when it is first needed."""

    def __init__(self):
        self._server = None

    def run(self, arguments):
        """Like `subprocess.run` on `chargefleet ARGUMENTS`, with the output captured as text."""
        self._server = self._server or subprocess.Popen(
            [sys.executable, "-m", __name__],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        with TemporaryDirectory() as folder:
            outputs = [Path(folder, name) for name in ("stdout", "stderr")]
            request = arguments, dict(os.environ), Path.cwd(), outputs
            try:
                print(json.dumps(request, default=str), file=self._server.stdin, flush=True)
                status = int(self._server.stdout.readline())
            except BaseException:  # a test's time-out, or Ctrl-C
                os.killpg(self._server.pid, signal.SIGKILL)
                self.close()
                raise
            return subprocess.CompletedProcess(arguments, status, *map(Path.read_text, outputs))

    def close(self):
        if self._server:
            self._server.communicate()
            self._server = None


def _serve():
    """Fork for each request, and answer with the exit status. Only the forks return."""
    for library in _LIBRARIES.split():
        import_module(library)
    gc.freeze()
    for request in sys.stdin:
        if not (fork := os.fork()):
            return json.loads(request)
        print(os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]), flush=True)
    sys.exit()


def _become_command(arguments, environment, folder, outputs):
    for descriptor, path in enumerate([os.devnull, *outputs]):
        with Path(path).open("wb" if descriptor else "rb") as file:
            os.dup2(file.fileno(), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv[1:] = arguments
    runpy.run_module("controller.cli", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _become_command(*_serve())
