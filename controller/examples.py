"""The files that come with the package: example sites, a deployment, the firmware and the manual.

Each has one home in the repository. The wheel holds them under `controller/packaged`, by the same
paths, as pyproject.toml arranges. An editable install has no such folder, and reads the checkout.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from controller.model.errors import InputError

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "packaged" if (_PACKAGE / "packaged").is_dir() else _PACKAGE.parent
_CONFIGS = _ROOT / "configs"

# What a checkout gains when an example is run or built where it lies.
_LEFT_OUT = re.compile(r"\..*|__pycache__|build|(.*\.)?state|.*\.sqlite.*")


@dataclass(frozen=True)
class Example:
    """A set of files that `chargefleet example` copies out."""

    name: str
    summary: str
    sources: tuple[Path, ...]
    """The files and folders that make up the top level of the copy."""
    next_steps: tuple[str, ...]
    """Commands to run in the copy."""

    def files(self) -> dict[Path, Path]:
        """Each file's source, by its path in the copy."""
        return {
            file.relative_to(source.parent): file
            for source in self.sources
            for file in _files_in(source)
        }


def all_examples() -> dict[str, Example]:
    """Every example by its name, the sites first."""
    sites = [_site(path) for path in sorted(_CONFIGS.glob("*/site.toml"))]
    return {each.name: each for each in (*sites, *_others()) if each.sources}


def find_example(name: str) -> Example:
    """The example of this name. The error for any other name lists them all."""
    examples = all_examples()
    if name not in examples:
        raise InputError(name, "\n".join(["is not an example. These are:", *example_list()]))
    return examples[name]


def example_list() -> list[str]:
    """A line for each example, with its name and what it is."""
    examples = all_examples().values()
    width = max(len(each.name) for each in examples)
    return [f"  {each.name:{width}}  {each.summary}" for each in examples]


def example_folder(name: str) -> Path:
    """The folder of a packaged site, such as `orchard`. Read from it, but write elsewhere."""
    folders = {each: _CONFIGS / each for each in all_examples() if (_CONFIGS / each).is_dir()}
    if name not in folders:
        raise InputError(name, f"is not a packaged site. These are: {', '.join(folders)}")
    return folders[name]


def manual_page(topic: str) -> str:
    """How a message names a page of the manual, for a reader who may have only the wheel."""
    return f"docs/{topic}.md (from `chargefleet example manual`)"


def _site(path: Path) -> Example:
    """A site, described by the first sentence of the comment that opens its file."""
    lines = path.read_text(encoding="utf-8").splitlines()
    comment = " ".join(line[1:].strip() for line in takewhile(lambda it: it[:1] == "#", lines))
    summary = re.split(r"(?<=\.) ", comment)[0] or "A site."
    next_steps = ("chargefleet plan site.toml --html plan.html", "chargefleet demo site.toml")
    return Example(path.parent.name, summary, _inside(path.parent), next_steps)


def _others() -> Iterator[Example]:
    tutorial = _inside(_CONFIGS / "tutorial")
    yield Example(
        "tutorial",
        "The spreadsheet and the map that the manual's tutorial starts from.",
        tutorial,
        tuple(f"chargefleet inspect {path.name}" for path in tutorial),
    )
    yield Example(
        "sweep",
        "A Python script that repeats the paper's comparison of algorithms.",
        _inside(_CONFIGS / "sweep"),
        ("python sweep.py",),
    )
    yield Example(
        "deployment",
        "Agent configs, systemd units, udev rules, and files for Mosquitto and Prometheus.",
        (
            *filter(Path.is_file, _inside(_CONFIGS)),
            _CONFIGS / "mosquitto",
            _CONFIGS / "prometheus",
            _ROOT / "systemd",
            _ROOT / "constraints.txt",
        ),
        ("chargefleet example manual", "less manual/docs/deployment.md"),
    )
    yield Example(
        "firmware",
        "The C sources of the reference transmitter, for an Arduino Uno or Nano.",
        _inside(_PACKAGE.parent / "firmware_bridge" / "firmware"),
        ("make flash PORT=/dev/ttyACM0    # needs avr-gcc, avr-libc and avrdude",),
    )
    yield Example(
        "manual",
        "The manual of this version, as Markdown.",
        tuple(_ROOT / name for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs")),
        ("less README.md",),
    )


def _inside(folder: Path) -> tuple[Path, ...]:
    return tuple(path for path in sorted(folder.glob("*")) if not _LEFT_OUT.fullmatch(path.name))


def _files_in(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    return [file for path in _inside(source) for file in _files_in(path)]
