"""`chargefleet example`: copies files out of the package."""

import filecmp
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.examples import Example, all_examples, example_list, find_example
from controller.formats.files.writing import make_folder, write_atomically
from controller.model.errors import InputError


def example(
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="What to copy. Leave it out to see the list."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where to put the files; by default a folder called NAME. It is made if need be.",
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Copy out an example site, the deployment files, the transmitter's firmware or the manual.

    No file is ever replaced. If the folder holds a different file under one of the names, nothing
    is written.

    chargefleet example
    chargefleet example orchard --out mysite
    chargefleet example deployment
    """
    if name is not None:
        _copy_out(find_example(name), out or Path(name), json_to)
    elif out is not None:
        raise InputError("--out", "\n".join(["needs the name of an example:", *example_list()]))
    else:
        lines = ["Copy one of these with: chargefleet example NAME --out FOLDER", *example_list()]
        summaries = {each.name: each.summary for each in all_examples().values()}
        show_result(lines, {"format": 1, "examples": summaries}, json_to)


def _copy_out(chosen: Example, folder: Path, json_to: str | None) -> None:
    sources = {folder / path: source for path, source in chosen.files().items()}
    if json_to not in (None, "-") and Path(json_to).resolve() in map(Path.resolve, sources):
        raise InputError(json_to, "is one of the example's files; give the result another name")
    missing = {target: source for target, source in sources.items() if not os.path.lexists(target)}
    _refuse_changed(folder, {target: sources[target] for target in sources.keys() - missing.keys()})
    for target in missing:
        _refuse_unwritable(target)
    for target, source in missing.items():
        _copy(source, target)
    lines = [
        *(f"{'Wrote' if target in missing else 'Already there:'} {target}" for target in sources),
        "",
        "Next:",
        *([f"  cd {shlex.quote(str(folder))}"] if folder != Path() else []),
        *(f"  {step}" for step in chosen.next_steps),
    ]
    result = {"format": 1, "name": chosen.name, "files": list(map(str, sources))}
    show_result(lines, result, json_to)


def _refuse_changed(folder: Path, existing: dict[Path, Path]) -> None:
    changed = sorted(
        str(target.relative_to(folder))
        for target, source in existing.items()
        if not (target.is_file() and filecmp.cmp(source, target, shallow=False))
    )
    if changed:
        raise InputError(
            folder,
            f"has its own {', '.join(changed)}, so nothing was written. "
            "Choose another folder with --out",
        )


def _refuse_unwritable(target: Path) -> None:
    nearest = next(filter(os.path.lexists, target.parents))
    if not nearest.is_dir():
        raise InputError(nearest, "is not a folder, so nothing was written")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(nearest, "is read-only, so nothing was written")


def _copy(source: Path, target: Path) -> None:
    """Copy a file. A script is known by its first line, since installers may drop modes."""
    content = source.read_bytes()
    make_folder(target.parent)
    write_atomically(target, content)
    if content.startswith(b"#!"):
        mode = target.stat().st_mode
        target.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
