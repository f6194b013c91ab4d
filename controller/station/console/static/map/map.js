// The map: Leaflet for panning, zooming and lines, and layers of our own for the marks.

import { byId, h } from "../dom.js";
import { look } from "../feed.js";
import { counted, duration } from "../format.js";
import { MAP_STATES, mark } from "../marks.js";
import { isReplaying, scene, sceneTimeS, stateAt, vehiclesShown } from "../scene.js";
import { remembered, state } from "../state.js";
import { Dots } from "./dots.js";
import { Ground, placeOf } from "./ground.js";
import { drawLegend } from "./legend.js";
import { Pins } from "./pins.js";

const CLOSE_ZOOM = 17;

const map = L.map("map", {
  center: [0, 0],
  zoom: 2,
  maxZoom: 25,
  zoomSnap: 0.1,
  attributionControl: false,
  preferCanvas: true,
});
const ground = new Ground(map);
const dots = new Dots().addTo(map);
const pins = new Pins(map);
const tip = L.tooltip({ direction: "top", offset: [0, -8] });
const darkness = matchMedia("(prefers-color-scheme: dark)");

const timeS = () => (isReplaying() ? sceneTimeS() : Infinity);

export function drawMap() {
  ground.showSite(state.site);
  const shown = scene();
  ground.showLines(shown.lines, darkness.matches);
  showDots(shown, timeS(), state.chosenDevice, darkness.matches);
  pins.show(vehiclesShown(), !state.replayed);
  drawLegend(shown, state.site);
}

const showDots = remembered((shown, atS, chosen) => dots.show(shown, atS, chosen));

/** Brings a place into view, close enough to tell it from its neighbours. */
export function goTo({ lat, lon }) {
  map.setView(placeOf(lat, lon), Math.max(map.getZoom(), CLOSE_ZOOM));
}

function describe(dot) {
  if (dot.id !== undefined) {
    const now = stateAt(dot, timeS());
    return h("span", mark(now), h("b", dot.id), ` ${MAP_STATES[now]}`);
  }
  const kind = dot.devices.length > 1 ? "Shared stop" : "Stop";
  return h(
    "span",
    h("b", kind),
    ` ${duration(dot.duration_s)}, ${counted(dot.devices.length, "device")}`,
  );
}

map.on("mousemove", ({ latlng }) => {
  const dot = dots.nearest(latlng);
  byId("map").classList.toggle("pointing", dot?.id !== undefined);
  if (dot) tip.setLatLng(placeOf(dot.lat, dot.lon)).setContent(describe(dot)).openOn(map);
  else tip.close();
});
map.on("mouseout", () => tip.close());
map.on("click", ({ latlng }) => {
  const id = dots.nearest(latlng)?.id;
  if (id === undefined) return;
  location.hash = "devices";
  look({ chosenDevice: id });
});

const fitControl = L.control({ position: "topleft" });
fitControl.onAdd = () => {
  const attributes = { onclick: () => ground.fit(), "aria-label": "Show the whole site" };
  const control = h("button.fit", { ...attributes, title: "Show the whole site" }, mark("frame"));
  L.DomEvent.disableClickPropagation(control);
  return control;
};
fitControl.addTo(map);
L.control.scale({ imperial: false, position: "topright" }).addTo(map);
new ResizeObserver(() => ground.resize()).observe(byId("map"));
