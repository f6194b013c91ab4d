"""The site file that `chargefleet init` is about to write, which is loaded first as a check."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controller.cli.read_flags import non_default_options
from controller.formats.files.settings import convert_settings
from controller.formats.site.loading import site_from
from controller.formats.site.named_files import SiteFiles
from controller.formats.site.paths import routing_site_from
from controller.formats.site.settings import SiteSettings
from controller.formats.site.templates import site_text
from controller.formats.source import ReadOptions
from controller.model.errors import InputError
from controller.model.geometry import LatLon
from controller.model.paths import RoutingSite
from controller.model.site import Site

Keys = dict[str, dict[str, Any]]
"""Keys with their values, by table."""


@dataclass
class SiteDraft:
    """What a new site file says. `values` fill the template, and `more` adds keys to its tables."""

    path: Path
    values: dict[str, object]
    files: dict[str, tuple[list[Path], ReadOptions]]
    """By table, with the options that they are read with."""
    more: Keys
    vehicles: list[str]
    assumes_demand: bool
    """Whether its `demand_j` is a default that nobody asked for."""
    depots: Sequence[LatLon] = ()
    keep_out: list[Path] = field(default_factory=list)

    def draw_routes_to(self, route_file: Path, keep_out: list[Path]) -> None:
        """Take the files of lines as paths, and name this file for the routes."""
        drawn = [route_file], ReadOptions()
        self.files = self.files | {"paths": self.files["itineraries"], "itineraries": drawn}
        self.keep_out = keep_out

    def site(self) -> Site:
        site = site_from(self._settings(), SiteFiles(Path(self.path.name)))
        return self.site() if self._drop_assumed_demand(site) else site

    def routing_site(self, depots: Sequence[LatLon]) -> RoutingSite:
        """The site with these depots, which the draft then keeps."""
        self.depots = depots
        routing = routing_site_from(self._settings(), SiteFiles(Path(self.path.name)))
        return self.routing_site(depots) if self._drop_assumed_demand(routing.site) else routing

    def text(self, first_itinerary: str) -> str:
        return self._text(first_itinerary, self.path.parent)

    def _drop_assumed_demand(self, site: Site) -> bool:
        """Drop it if every device has a battery, so that plans and routes fill those instead."""
        if not (self.assumes_demand and all(each.capacity_j for each in site.devices)):
            return False
        self.assumes_demand = False
        del self.more["devices"]["demand_j"]
        return True

    def _settings(self) -> SiteSettings:
        """Its paths are from the working directory, because the site's folder may not exist yet."""
        try:
            values = tomllib.loads(self._text("ID", Path.cwd()).encode().decode())
        except ValueError:
            raise InputError("init", "a number isn't finite, or a name isn't valid text") from None
        return convert_settings(values, SiteSettings, "init")

    def _text(self, first_itinerary: str, folder: Path) -> str:
        keys = dict(self.more)
        for table, (paths, options) in self.files.items():
            stated = _file_key(folder, paths) | non_default_options(options) if paths else {}
            keys[table] = stated | self.more.get(table, {})
        if self.depots:
            keys["paths"]["depot"] = self.depots if len(self.depots) > 1 else self.depots[0]
        if self.keep_out:
            keys["paths"]["keep_out"] = [_file_key(folder, self.keep_out)]
        return site_text(self.values | {"first_itinerary": first_itinerary}, keys, self.vehicles)


def _file_key(folder: Path, paths: list[Path]) -> dict[str, Any]:
    names = [_path_for_site_file(folder, path) for path in paths]
    return {"file": names if len(names) > 1 else names[0]}


def _path_for_site_file(folder: Path, path: Path) -> str:
    """The path as a site file in `folder` should name it.

    It is relative while the two are near each other, so that they can be moved together.
    """
    target = path.absolute().parent.resolve() / path.name
    relative = os.path.relpath(target, folder.resolve())
    return str(target) if relative.startswith("../../../") else relative
