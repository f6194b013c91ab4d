// Devices and stops, stamped on one canvas. Leaflet's own markers would crawl with 10,000.

import { stateAt } from "../scene.js";
import { remembered } from "../state.js";
import { placeOf } from "./ground.js";
import { Pen } from "./pen.js";

const OVERSCAN = 0.25; // of the view, drawn beyond each edge so that a drag shows no blank
const SIZES_PX = [6, 17];
const MOST_STOPS = 600; // in view; more than this would only hide their devices
const REACH_PX = 14;
const DRAWING_ORDER = ["unserved", "pending", "partial", "charged", "short"];

/** Adds each thing's position at zoom 0, from which any other zoom is one multiplication. */
const projected = remembered(({ devices, stops }) => {
  const place = (thing) => ({
    thing,
    ...L.CRS.EPSG3857.latLngToPoint(placeOf(thing.lat, thing.lon), 0),
  });
  const dots = devices.map(place);
  return {
    devices: dots,
    stops: stops.map(place),
    byId: new Map(dots.map((d) => [d.thing.id, d])),
  };
});

export class Dots extends L.Layer {
  #canvas = L.DomUtil.create("canvas", "dots leaflet-zoom-animated");
  #all = { devices: [], stops: [], byId: new Map() };
  #inView = [];
  #atS = Infinity;
  #chosen = null;
  #frame = null;

  onAdd(map) {
    this.map = map;
    map.createPane("dots").append(this.#canvas);
    map.on("moveend resize", () => this.#draw());
    map.on("zoomanim", ({ center, zoom }) => this.#stretch(center, zoom));
    map.on("zoom", () => this.#stretch(map.getCenter(), map.getZoom()));
  }

  show(scene, atS, chosen) {
    [this.#all, this.#atS, this.#chosen] = [projected(scene), atS, chosen];
    this.#draw();
  }

  /** The device or stop within reach of a pointer, if any. */
  nearest(place) {
    const { x, y } = this.map.project(place, 0);
    let [best, least] = [null, REACH_PX / 2 ** this.map.getZoom()];
    for (const dot of this.#inView) {
      const distance = Math.hypot(dot.x - x, dot.y - y);
      if (distance < least) [best, least] = [dot.thing, distance];
    }
    return best;
  }

  /** While the map zooms, the last drawing is stretched to follow. */
  #stretch(centre, zoom) {
    if (!this.#frame) return;
    const { map } = this;
    const growth = map.getZoomScale(zoom, this.#frame.zoom);
    const onScreen = this.#frame.corner.multiplyBy(growth).subtract(map.project(centre, zoom));
    const place = map.containerPointToLayerPoint(onScreen.add(map.getSize().divideBy(2)));
    L.DomUtil.setTransform(this.#canvas, place, growth);
  }

  #draw() {
    const pen = this.#blankSheet();
    const devices = this.#all.devices.filter(pen.sees);
    const stops = this.#all.stops.filter(pen.sees);
    const stopsShown = stops.length > MOST_STOPS ? [] : stops;
    const sizePx = markSizePx(devices.length, this.map.getSize());
    this.#inView = [...devices, ...stopsShown];
    this.#drawStops(pen, stopsShown, sizePx);
    for (const state of DRAWING_ORDER) {
      pen.stamp(
        state,
        sizePx,
        devices.filter((dot) => stateAt(dot.thing, this.#atS) === state),
      );
    }
    if (this.#all.byId.has(this.#chosen)) pen.ring(this.#all.byId.get(this.#chosen), REACH_PX);
  }

  #drawStops(pen, stops, sizePx) {
    const isShared = ({ thing }) => thing.devices.length > 1;
    const isMade = ({ thing }) => thing.madeS !== null && thing.madeS <= this.#atS;
    const kindOf = (dot) => (isShared(dot) ? "shared" : "stop") + (isMade(dot) ? "Made" : "");
    const spokesOf = (dot) => dot.thing.devices.map((id) => [dot, this.#all.byId.get(id) ?? dot]);
    pen.spokes(stops.filter(isShared).flatMap(spokesOf));
    for (const kind of ["stop", "stopMade", "shared", "sharedMade"]) {
      pen.stamp(
        kind,
        sizePx,
        stops.filter((dot) => kindOf(dot) === kind),
      );
    }
  }

  #blankSheet() {
    const { map } = this;
    const margin = map.getSize().multiplyBy(OVERSCAN).round();
    const size = map.getSize().add(margin.multiplyBy(2));
    const place = map.containerPointToLayerPoint(margin.multiplyBy(-1)).round();
    this.#frame = { corner: map.getPixelOrigin().add(place), zoom: map.getZoom() };
    L.DomUtil.setTransform(this.#canvas, place, 1);
    return new Pen(this.#canvas, size, this.#frame);
  }
}

/** Marks shrink as they crowd. */
function markSizePx(count, view) {
  const [least, most] = SIZES_PX;
  return Math.min(Math.max(0.32 * Math.sqrt((view.x * view.y) / (count + 1)), least), most);
}
