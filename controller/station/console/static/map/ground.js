// What lies under the marks: tiles if there are any, the no-transmit zones and the itineraries.

import { colour } from "../marks.js";

const SURROUNDINGS = 0.25; // of the itineraries' extent: devices within this are framed too
const NEIGHBOURHOOD_M = 100;
const TILE_ZOOM = 19;
const MANY_LINES = 20;

let homeLon = 0;

/** Longitudes are taken near the site's own, so that a site across the 180th meridian is whole. */
export const placeOf = (lat, lon) => L.latLng(lat, lon + 360 * Math.round((homeLon - lon) / 360));

const placesOf = (points) => points.map(([lat, lon]) => placeOf(lat, lon));

export class Ground {
  #map;
  #site = null;
  #backdrop = L.layerGroup();
  #lines = L.layerGroup();
  #drawn = [];
  #isFitted = false;

  constructor(map) {
    this.#map = map.addLayer(this.#backdrop).addLayer(this.#lines);
    map.on("movestart", () => (this.#isFitted = false));
  }

  showSite(site) {
    if (site === this.#site) return;
    const isAnother = site.name !== this.#site?.name;
    this.#site = site;
    homeLon = site.itineraries[0]?.points[0][1] ?? 0;
    this.#backdrop.clearLayers();
    if (site.tile_url) {
      L.tileLayer(site.tile_url, { maxNativeZoom: TILE_ZOOM, maxZoom: 25 }).addTo(this.#backdrop);
    }
    const style = { color: colour("danger"), weight: 1.5, dashArray: "5 4", interactive: false };
    for (const zone of site.no_transmit) L.polygon(placesOf(zone), style).addTo(this.#backdrop);
    if (isAnother) this.fit();
  }

  /** Lines are costly to redraw, so this does nothing unless one of them, or the theme, is new. */
  showLines(lines, isDark) {
    const wanted = [isDark, ...lines.flatMap(({ points, chosen }) => [points, chosen])];
    if (wanted.length === this.#drawn.length && wanted.every((each, i) => each === this.#drawn[i]))
      return;
    this.#drawn = wanted;
    this.#lines.clearLayers();
    const [weight, chosenColour] = lines.length > MANY_LINES ? [1.6, "pale-route"] : [3, "route"];
    const styles = new Map([
      [false, { color: colour("faint"), weight: weight / 2, dashArray: "4 5", opacity: 0.8 }],
      [true, { color: colour(chosenColour), weight, opacity: 0.85 }],
    ]);
    for (const [chosen, style] of styles) {
      for (const line of lines.filter((each) => each.chosen === chosen)) {
        shapeOf(placesOf(line.points), { ...style, interactive: false }).addTo(this.#lines);
      }
    }
  }

  /** Frames the itineraries and the devices near them; one mistyped position shrinks nothing. */
  fit() {
    const bounds = L.latLngBounds(this.#site.itineraries.flatMap(({ points }) => placesOf(points)));
    if (!bounds.isValid()) return;
    const around = bounds.pad(SURROUNDINGS).extend(bounds.getCenter().toBounds(NEIGHBOURHOOD_M));
    for (const { lat, lon } of this.#site.devices) {
      if (around.contains(placeOf(lat, lon))) bounds.extend(placeOf(lat, lon));
    }
    this.#map.invalidateSize().fitBounds(bounds, { padding: [36, 36], animate: false });
    this.#isFitted = true;
  }

  /** The whole site stays in view as banners come and go, until the operator moves the map. */
  resize() {
    if (!this.#map.getContainer().clientHeight) return;
    if (this.#isFitted) this.fit();
    else this.#map.invalidateSize();
  }
}

function shapeOf(places, style) {
  const isFixedCharger = places.length === 1;
  return isFixedCharger
    ? L.circleMarker(places[0], { ...style, radius: 11 })
    : L.polyline(places, style);
}
