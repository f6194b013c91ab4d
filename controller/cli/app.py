"""Finds the command that was asked for, runs it, and turns failures into exit statuses."""

import errno
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from controller.cli.commands import COMMANDS
from controller.cli.help_layout import PlainCommand, PlainGroup
from controller.cli.output import (
    INTERRUPTED,
    discard_standard_output,
    print_to_stderr,
    replace_unencodable_output,
)
from controller.cli.start import HELP_FLAGS
from controller.model.errors import InfeasibleError, InputError


def main(on_imported: Callable[[], None] = lambda: None) -> None:
    """Run the command in `sys.argv`. Bad input exits with 2, and an infeasible plan with 3."""
    replace_unencodable_output()
    try:
        app = build_app(wanted=sys.argv[1] if len(sys.argv) > 1 else "")
        on_imported()
        _run(app)
    except InputError as error:
        _fail(str(error), 2)
    except InfeasibleError as error:
        _fail(str(error), 3)
    except KeyboardInterrupt:  # while the command is still being imported
        sys.exit(INTERRUPTED)
    except MemoryError:
        _fail("the input needs more memory than this process may have", 2)
    except OSError as error:
        _fail_on_os_error(error)
    except ModuleNotFoundError as error:
        if str(error.name).startswith(("controller", "firmware_bridge")):
            raise
        _fail(
            f"this command needs the station extra ({error.name} is missing). "
            "Install chargefleet again from the same place, with [station] added:\n"
            f"  from a wheel:     pip install '{_wheel_name()}[station]'\n"
            "  from a checkout:  pip install '.[station]'",
            2,
        )


def _wheel_name() -> str:
    return f"chargefleet-{version('chargefleet')}-py3-none-any.whl"


def _run(app: typer.Typer) -> None:
    """Run a command. A single error from a task group is raised without the group around it."""
    try:
        app(prog_name="chargefleet")
    except ExceptionGroup as group:
        failure: Exception = group
        while isinstance(failure, ExceptionGroup) and len(failure.exceptions) == 1:
            failure = failure.exceptions[0]
        raise failure from failure.__cause__


def build_app(wanted: str) -> typer.Typer:
    """Build the application. Only the `wanted` command is imported; the rest are placeholders.

    So the agent loads no solver, and a vehicle's commands work without the station extra.
    """
    app = typer.Typer(
        cls=PlainGroup,
        context_settings={"help_option_names": HELP_FLAGS},
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    for name, module, _ in COMMANDS.values():
        app.command(name, cls=PlainCommand)(_load(module, name) if name == wanted else _placeholder)
    return app


def _load(module: str, name: str) -> Callable[..., None]:
    command: Callable[..., None] = getattr(import_module(f"controller.cli.{module}"), name)
    return command


def _placeholder() -> None:
    """Stand in for a command that is listed in `--help`, but has not been imported."""
    raise InputError("chargefleet", "the command's name must come first")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"chargefleet {version('chargefleet')}")
        raise typer.Exit


def _global_options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan and run a fleet of mobile wireless chargers.

    `chargefleet COMMAND --help` explains a command, and `chargefleet example manual` copies out the
    manual.

    chargefleet demo
    chargefleet example orchard
    chargefleet plan orchard/site.toml --html plan.html
    """


def _fail_on_os_error(error: OSError) -> NoReturn:
    """Report a file that can't be used, or a full disk, as bad input. Raise any other error.

    This is caught here because even asking whether a file exists can fail, as in a folder that may
    not be entered.
    """
    if error.filename is not None:
        _fail(f"{error.filename}: can't be used: {error.strerror}", 2)
    if error.errno not in (errno.ENOSPC, errno.EDQUOT):
        raise error
    discard_standard_output()
    _fail(f"the output can't be written: {error.strerror}", 2)


def _fail(message: str, status: int) -> NoReturn:
    print_to_stderr(f"error: {message}")
    sys.exit(status)
