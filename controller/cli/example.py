"""`chargefleet example`: copies files out of the package."""

import filecmp
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.examples import Example, all_examples, example_list, find_example
from controller.formats.files.writing import make_folder, write_atomically
from controller.model.errors import InputError
from controller.model.text import counted

_MOST_LISTED = 20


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
    existing = {target: source for target, source in sources.items() if os.path.lexists(target)}
    missing = [target for target in sources if target not in existing]
    _refuse_changed(folder, existing)
    _refuse_json_over(list(sources), json_to)
    for target in missing:
        _refuse_unwritable(target)
    for target in missing:
        _copy(sources[target], target)
    result = {"format": 1, "name": chosen.name, "files": list(map(str, sources))}
    show_result(_text_lines(chosen, folder, missing, len(existing)), result, json_to)


def _text_lines(chosen: Example, folder: Path, written: list[Path], kept: int) -> Iterator[str]:
    if len(written) > _MOST_LISTED:
        yield f"wrote {counted(len(written), 'file')} in {folder}"
    else:
        yield from (f"wrote {path}" for path in written)
    if kept:
        yield f"{folder} already had {counted(kept, 'file')} of the example"
    yield "Next:"
    if folder != Path():
        yield f"  cd {shlex.quote(str(folder))}"
    yield from (f"  {step}" for step in chosen.next_steps)


def _refuse_json_over(targets: list[Path], json_to: str | None) -> None:
    if json_to is None or json_to == "-":
        return
    if any(target.resolve().is_relative_to(Path(json_to).resolve()) for target in targets):
        raise InputError(json_to, "is a part of the example; give the result another name")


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
