// The map. Leaflet pans, zooms and draws the lines; trips, devices, stops and vehicles have their
// own layers.

import { byId, h } from "../dom.js";
import { counted, duration } from "../format.js";
import { icon } from "../icons.js";
import { updateAndFetch } from "../polling.js";
import { MAP_STATES, isShared } from "../records.js";
import { isReplaying, memoized, replayTimeS, state } from "../state.js";
import { BaseLayers } from "./base-layers.js";
import { deviceStateAt, mapContent, vehiclesShown } from "./content.js";
import { latLngOf } from "./coordinates.js";
import { drawLegend } from "./legend.js";
import { PointLayer } from "./point-layer.js";
import { TripLayer } from "./trip-marks.js";
import { VehicleMarkers } from "./vehicle-markers.js";

const CLOSE_ZOOM = 17;

const map = L.map("map", {
  center: [0, 0],
  zoom: 2,
  maxZoom: 25,
  zoomSnap: 0.1,
  attributionControl: false,
  preferCanvas: true,
});
const baseLayers = new BaseLayers(map);
const pointLayer = new PointLayer("points", "dots").addTo(map);
const tripLayer = new TripLayer("trips", "trips").addTo(map);
const vehicleMarkers = new VehicleMarkers(map);
const tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
const darkScheme = matchMedia("(prefers-color-scheme: dark)");

/** The time to draw. A live map uses infinity, which shows everything in its latest state. */
const timeS = () => (isReplaying() ? replayTimeS() : Infinity);

/** Brings every layer up to date. The costly ones skip their work if nothing has changed. */
export function drawMap() {
  baseLayers.showSite(state.site);
  const content = mapContent();
  baseLayers.showLines(content.lines, darkScheme.matches);
  baseLayers.showWays(content.ways, darkScheme.matches);
  showTrips(content, darkScheme.matches);
  showPoints(content, timeS(), state.selectedDevice, darkScheme.matches);
  vehicleMarkers.show(vehiclesShown(), !state.replayedRound);
  drawLegend(content, state.site);
}

const showTrips = memoized(({ trips, devices, stops }) => tripLayer.show(trips, devices, stops));

/** Redraws the points only when an argument changes. The caller adds the colour scheme for that. */
const showPoints = memoized((content, atS, selectedId) =>
  pointLayer.show(content, atS, selectedId),
);

/** Centres the map on a position, zoomed in enough to tell it from its neighbours. */
export function centreOn({ lat, lon }) {
  map.setView(latLngOf(lat, lon), Math.max(map.getZoom(), CLOSE_ZOOM));
}

/** Whether a hovered item is a device. Otherwise it is a stop, which has no id, or nothing. */
const isDevice = (item) => item?.id !== undefined;

function tooltipContent(item) {
  if (isDevice(item)) {
    const now = deviceStateAt(item, timeS());
    return h("span", icon(now), h("b", item.id), ` ${MAP_STATES[now]}`);
  }
  const kind = isShared(item) ? "Shared stop" : "Stop";
  return h(
    "span",
    h("b", kind),
    ` ${duration(item.duration_s)}, ${counted(item.devices.length, "device")}`,
  );
}

map.on("mousemove", ({ latlng }) => {
  const item = pointLayer.nearest(latlng);
  byId("map").classList.toggle("pointing", isDevice(item));
  if (item)
    tooltip.setLatLng(latLngOf(item.lat, item.lon)).setContent(tooltipContent(item)).openOn(map);
  else tooltip.close();
});
map.on("mouseout", () => tooltip.close());
map.on("click", ({ latlng }) => {
  const item = pointLayer.nearest(latlng);
  if (!isDevice(item)) return;
  location.hash = "devices";
  updateAndFetch({ selectedDevice: item.id });
});

const fitControl = L.control({ position: "topleft" });
fitControl.onAdd = () => {
  const attributes = { onclick: () => baseLayers.fit(), "aria-label": "Show the whole site" };
  const control = h("button.fit", { ...attributes, title: "Show the whole site" }, icon("frame"));
  L.DomEvent.disableClickPropagation(control);
  return control;
};
fitControl.addTo(map);
L.control.scale({ imperial: false, position: "topright" }).addTo(map);
new ResizeObserver(() => baseLayers.resize()).observe(byId("map"));
