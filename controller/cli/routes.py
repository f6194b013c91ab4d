"""`chargefleet routes`: draws a site's itineraries."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.cli.output_files import check_output_file, protect_inputs
from controller.cli.plan import summary
from controller.cli.progress import monitor_search
from controller.cli.search_flags import IterationsOption, SeedOption
from controller.formats.files.writing import write_atomically
from controller.formats.site.paths import load_routing_site, routing_files_of
from controller.model.errors import InputError
from controller.model.paths import DrawnRoutes, LoopKind
from controller.model.text import counted, si

_PURPOSES: dict[LoopKind, str] = {
    "tour": "that fit what the station lets a trip use",
    "full": "on whole batteries, as `plan` counts them",
    "short": "for follow-ups and urgent devices",
}
_NOUNS: dict[LoopKind, str] = {"tour": "tour", "full": "loop", "short": "short loop"}
_AMONG = " among these routes; others may waste less"
_HEADER = b'{"type":"FeatureCollection","format":1,"as_drawn":"%s","features":[\n'
_DIGEST_BYTES = 16


def routes(
    path: Annotated[
        Path, typer.Argument(metavar="SITE", help="The site file, with a `[paths]` table.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", callback=check_output_file, help="The GeoJSON file to write."),
    ],
    time_limit_s: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="The longest time for the whole run. By default it grows with the site: 5 s for "
            "80 devices, 50 s for 900, and 4 minutes for 10,000.",
        ),
    ] = None,
    seed: SeedOption = 0,
    iterations: IterationsOption = None,
    json_to: JsonOption = None,
) -> None:
    """Draw loops from a depot that serve the site's devices with little waste.

    They are written as an ordinary route file. --json gives the plan on them. Ctrl-C keeps the best
    routes so far.

    chargefleet routes site.toml --out routes.geojson --time-limit 20
    """
    began_s = time.monotonic()
    from controller.planning.routing.drawing import draw_routes  # PyVRP is slow to load

    routing = load_routing_site(path)
    is_in_use = _check_targets(path, out, json_to)
    for note in routing.site.notes:
        print_to_stderr(f"note: {note}")
    if time_limit_s is not None and time_limit_s > 0:
        time_limit_s = max(time_limit_s - (time.monotonic() - began_s), 0.0)
    with monitor_search(log_every_s=10.0) as monitor:
        drawn = draw_routes(
            routing,
            time_limit_s=time_limit_s,
            seed=seed,
            iterations=iterations,
            on_progress=monitor.update,
            stop=monitor.stop,
        )
        write_atomically(out, route_file(drawn))
    for note in drawn.notes:
        print_to_stderr(f"note: {note}")
    lines = [*_routes(drawn, out), "", *summary(drawn.site, drawn.plan, {}, _AMONG)]
    show_result([*lines, "", *_next_step(path, out, is_in_use).split("\n")], drawn.plan, json_to)


def _check_targets(path: Path, out: Path, json_to: str | None) -> bool:
    """Refuse to write over an input or a person's edits. Return whether the site uses `out`."""
    inputs, route_files = routing_files_of(path)
    protect_inputs(inputs, out)
    protect_inputs([*inputs, *route_files], json_to)
    if json_to is not None and Path(json_to).resolve() == out.resolve():
        raise InputError(out, "is given for both --out and --json; give each a name of its own")
    is_in_use = out.is_file() and any(map(out.samefile, route_files))
    if is_in_use and not _is_as_drawn(out.read_bytes()):
        cause = "is the site's route file, and was edited or not drawn by this command"
        raise InputError(out, f"{cause}; move it away, or give the result another name")
    return is_in_use


def route_file(drawn: DrawnRoutes) -> bytes:
    """GeoJSON with a route on each line. Its first line holds a digest of the others."""
    features = b",\n".join(map(msgspec.json.encode, drawn.__geo_interface__["features"]))
    return _with_header(features + b"\n]}\n")


def _with_header(body: bytes) -> bytes:
    digest = hashlib.blake2b(body, digest_size=_DIGEST_BYTES).hexdigest().encode()
    return _HEADER % digest + body


def _is_as_drawn(content: bytes) -> bool:
    return content == _with_header(content.partition(b"\n")[2])


def _routes(drawn: DrawnRoutes, out: Path) -> Iterator[str]:
    lengths_m = defaultdict(list)
    for route in drawn.routes:
        lengths_m[drawn.kinds[route.id]].append(route.length_m)
    yield f"{out}: {counted(len(drawn.routes), 'route')}"
    for kind, each_m in lengths_m.items():
        count, length = counted(len(each_m), _NOUNS[kind]), si(sum(each_m), "m")
        yield f"{kind + '-*':<13}{count} {_PURPOSES[kind]}, {length} in all"


def _next_step(path: Path, out: Path, is_in_use: bool) -> str:
    advice = f"Look {out} over on a map before a vehicle drives it."
    if is_in_use:
        return advice
    name, folder = out.resolve(), path.resolve().parent
    if name.is_relative_to(folder):
        name = name.relative_to(folder)
    value = msgspec.json.encode(name.as_posix().encode(errors="replace").decode()).decode()
    return f"{advice}\nTo use it, add to the site file:\n\n[itineraries]\nfile = {value}"
