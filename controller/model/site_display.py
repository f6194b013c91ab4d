"""How a site shows itself in a notebook."""

from itertools import cycle
from typing import TYPE_CHECKING

from controller.model.notebook import beside, card, facts, table
from controller.model.sketches import COLOURS, MapLayer, sketch_map
from controller.model.text import si

if TYPE_CHECKING:
    from controller.model.site import Site

_ZONE_COLOUR = "#e5484d"


def site_html(site: "Site") -> str:
    known = {
        "itineraries": f"{len(site.itineraries):,}",
        "devices": f"{len(site.devices):,}",
        "demand": si(sum(each.demand_j for each in site.devices), "J"),
        "model": str(site.model),
    }
    if site.range_m is not None:
        known["range"] = si(site.range_m, "m")
    if site.min_received_w is not None:
        known["range"] = f"as far as {si(site.min_received_w, 'W')} arrives"
    known["stops"] = "shared" if site.share_stops else "one device at a time"
    layers = [
        MapLayer("currentColor", dots=[(each.lat, each.lon) for each in site.devices]),
        MapLayer(_ZONE_COLOUR, [[*ring, ring[0]] for ring in site.no_transmit], dashed=True),
        *(
            MapLayer(colour, [each.points], each.points if each.is_fixed else ())
            for each, colour in zip(site.itineraries, cycle(COLOURS))
        ),
    ]
    zones = " No-transmit zones are dashed." if site.no_transmit else ""
    picture = sketch_map(layers, f"Devices, and itineraries in colour.{zones}")
    notes = table(["notes"], [[each] for each in site.notes])
    return card(f"Site {site.name}", beside(facts(known), picture), notes)
