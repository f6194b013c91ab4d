// Vehicles on the map.

import { h, patch } from "../dom.js";
import { mark } from "../marks.js";
import { placeOf } from "./ground.js";

const MOST_NAMED = 25;
const HUDDLE_PX = 20;

export class Pins {
  #map;
  #markers = new Map();

  constructor(map) {
    this.#map = map;
    map.on("zoomstart viewreset", () => this.#glide(false));
  }

  /** With `glide`, a pin slides to its new place, which hides the gaps between heartbeats. */
  show(vehicles, glide) {
    this.#glide(glide);
    const present = new Set(vehicles.map(({ id }) => id));
    for (const [id, marker] of this.#markers) {
      if (present.has(id)) continue;
      marker.remove();
      this.#markers.delete(id);
    }
    const names = vehicles.length <= MOST_NAMED ? this.#names(vehicles) : [];
    vehicles.forEach((vehicle, index) => this.#move(vehicle, names[index]));
  }

  /** Pins that cover one another, as at a depot, share one label. */
  #names(vehicles) {
    const points = vehicles.map(({ lat, lon }) => this.#map.project(placeOf(lat, lon)));
    const leaders = points.map((own) =>
      points.findIndex((each) => own.distanceTo(each) < HUDDLE_PX),
    );
    return vehicles.map(({ id }, index) => {
      const others = leaders.filter((leader, each) => leader === index && each !== index).length;
      return others ? `${id} +${others}` : leaders[index] === index && id;
    });
  }

  #move({ id, lat, lon, look }, name) {
    if (!this.#markers.has(id)) {
      const icon = L.divIcon({ className: "pin", iconSize: [0, 0] });
      const options = { icon, interactive: false, keyboard: false };
      this.#markers.set(id, L.marker(placeOf(lat, lon), options).addTo(this.#map));
    }
    const marker = this.#markers.get(id).setLatLng(placeOf(lat, lon));
    marker.setZIndexOffset((look.tone === "live" ? 2000 : 0) + (name ? 1000 : 0));
    const body = h(
      `span.body.${look.tone}`,
      { role: "img", "aria-label": `${id}: ${look.label}` },
      mark(look.mark),
    );
    patch(marker.getElement(), body, name && h("span.name", name));
  }

  #glide(on) {
    this.#map.getPane("markerPane").classList.toggle("gliding", on);
  }
}
