"""Jobs for the worker, in a module that it can import quickly."""

import os
import subprocess
from pathlib import Path

from controller.model.errors import InputError


def refuse():
    raise InputError("here", "wrong")


def die(tally, times):
    with tally.open("a") as file:
        file.write("x")
    if len(tally.read_text()) <= times:
        os._exit(1)
    return "survived"


def work_for_ever_with_a_helper(note):
    """The helper has a process group of its own, as the planner's have."""
    helper = subprocess.Popen(["sleep", "600"], process_group=0)
    Path(note).write_text(f"{os.getpid()} {helper.pid}\n")
    while True:
        pass
