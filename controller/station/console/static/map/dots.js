// Devices and stops, stamped on one canvas. Leaflet's own markers would crawl with 10,000.

import { colour, stamp } from "../marks.js";
import { stateAt } from "../scene.js";
import { remembered } from "../state.js";
import { placeOf } from "./ground.js";

const OVERSCAN = 0.25; // of the view, drawn beyond each edge so that a drag shows no blank
const SIZES_PX = [5, 17];
const MOST_STOPS = 600; // in view; more than this would only hide their devices
const REACH_PX = 14;
const DRAWING_ORDER = ["unserved", "pending", "charged", "short"];

/** Adds each thing's position at zoom 0, from which any other zoom is one multiplication. */
const projected = remembered(({ devices, stops }) => {
  const place = (thing) => ({
    thing,
    ...L.CRS.EPSG3857.latLngToPoint(placeOf(thing.lat, thing.lon), 0),
  });
  const dots = devices.map(place);
  return { devices: dots, stops: stops.map(place), byId: new Map(dots.map((d) => [d.thing.id, d])) };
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
      pen.stamp(state, sizePx, devices.filter((dot) => stateAt(dot.thing, this.#atS) === state));
    }
    if (this.#all.byId.has(this.#chosen)) pen.ring(this.#all.byId.get(this.#chosen));
  }

  #drawStops(pen, stops, sizePx) {
    const isShared = ({ thing }) => thing.devices.length > 1;
    const isMade = ({ thing }) => thing.madeS !== null && thing.madeS <= this.#atS;
    const kindOf = (dot) => (isShared(dot) ? "shared" : "stop") + (isMade(dot) ? "Made" : "");
    const spokesOf = (dot) => dot.thing.devices.map((id) => [dot, this.#all.byId.get(id) ?? dot]);
    pen.spokes(stops.filter(isShared).flatMap(spokesOf));
    for (const kind of ["stop", "stopMade", "shared", "sharedMade"]) {
      pen.stamp(kind, sizePx, stops.filter((dot) => kindOf(dot) === kind));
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

/** Draws dots on a canvas that it has just cleared, in the screen's own pixels. */
class Pen {
  constructor(canvas, size, { corner, zoom }) {
    this.density = Math.min(devicePixelRatio, 2);
    Object.assign(canvas, { width: size.x * this.density, height: size.y * this.density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const scale = 2 ** zoom;
    this.context = canvas.getContext("2d");
    this.x = (dot) => (dot.x * scale - corner.x) * this.density;
    this.y = (dot) => (dot.y * scale - corner.y) * this.density;
    const within = (value, most) => value >= 0 && value <= most;
    const { width, height } = canvas;
    this.sees = (dot) => within(this.x(dot), width) && within(this.y(dot), height);
  }

  stamp(name, sizePx, dots) {
    if (!dots.length) return;
    const side = Math.round(sizePx * this.density);
    const image = stamp(name, side);
    for (const dot of dots) {
      this.context.drawImage(image, Math.round(this.x(dot) - side / 2), Math.round(this.y(dot) - side / 2));
    }
  }

  spokes(pairs) {
    const path = new Path2D();
    for (const [from, to] of pairs) {
      path.moveTo(this.x(from), this.y(from));
      path.lineTo(this.x(to), this.y(to));
    }
    this.#stroke(path, "shared", 1.3);
  }

  ring(dot) {
    const path = new Path2D();
    path.arc(this.x(dot), this.y(dot), REACH_PX * this.density, 0, 2 * Math.PI);
    this.#stroke(path, "ink", 2.5);
  }

  #stroke(path, colourName, widthPx) {
    Object.assign(this.context, { strokeStyle: colour(colourName), lineWidth: widthPx * this.density });
    this.context.stroke(path);
  }
}
