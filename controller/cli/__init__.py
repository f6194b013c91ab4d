"""The `chargefleet` command.

`commands` lists the commands, and `app` runs one and turns errors into exit statuses. Each command
is a function in the module of its name, except that `operate` holds all those that call a running
station.

A command's docstring and flags make its `--help`. `help_layout` lays that out, `help_pages` stores
it in `help/`, and `start`, the entry point, prints it from there without importing the command.

A module such as `init_routes` or `plan_times` is a part of the command that its name begins with.
The commands share `output`, `output_files`, `progress`, `service` and the `*_flags` modules.
"""

from controller.cli.start import main

__all__ = ["main"]
