// The trips on the map: each in its colour, with its start, arrows and name.
//
// A trip is drawn to the right of its line, so that trips that share a path, and the two directions
// of one trip, lie side by side.

import { colour } from "../icons.js";
import { LANES } from "../trips.js";
import { CanvasLayer } from "./canvas-layer.js";
import { latLngOf, latLngsOf } from "./coordinates.js";

const LANE_PX = 3.4;
const START_PX = 11; // wide enough to show around a device's marker
const START_REACH = [START_PX, START_PX];
const MANY = 24; // more lines than this in view are thin, and share a lane
const MOST_NAMES = 40;
const MOST_STOPS_AVOIDED = 500; // by names; more would slow each redraw
const LONGEST_NAME = 28;
const NAME_HEIGHT_PX = 17;
const ARROW_SPACING_PX = 130;
const MOST_ARROWS = 500;
const ARROW = new Path2D("M7 0-5 5.5-2 0-5-5.5z");
const NAME_SHARES = [0.3, 0.45, 0.15, 0.6, 0.38, 0.22, 0.75, 0.08, 0.53, 0.9]; // tried in turn

/** Draws trips, each a `{name, colour, points}`, with their names clear of other marks if they can. */
export class TripLayer extends CanvasLayer {
  #trips = [];
  #marks = [];

  show(trips, devices, stops) {
    const project = (latLng) => L.CRS.EPSG3857.latLngToPoint(latLng, 0);
    this.#trips = trips.map((trip) => ({ ...trip, points: latLngsOf(trip.points).map(project) }));
    const avoided = stops.length > MOST_STOPS_AVOIDED ? devices : [...devices, ...stops];
    this.#marks = avoided.map(({ lat, lon }) => project(latLngOf(lat, lon)));
    this.redraw();
  }

  paint(painter) {
    const context = Object.assign(painter.inCssPixels(), { lineJoin: "round", lineCap: "round" });
    const view = painter.viewInCssPixels(this.map.getSize());
    const shown = this.#trips
      .map((trip, number) => ({ ...trip, number, line: trip.points.map((p) => painter.place(p)) }))
      .filter(({ line }) => L.bounds(line).intersects(view));
    const isMany = shown.length > MANY;
    const [names, starts] = [[], []];
    for (const { number, name, line, colour: shade } of shown) {
      const points = toTheRight(line, LANE_PX * (isMany ? 0.3 : (number % LANES) + 0.7));
      const places = placesAlong(points, ((number % LANES) + 1) / (LANES + 1), view);
      const every = Math.ceil(places.length / Math.max(MOST_ARROWS / shown.length, 1));
      const arrows = places.filter((_, step) => step % every === 0);
      drawTrip(context, points, arrows, colour(shade), isMany ? 0.6 : 1);
      starts.push(L.bounds(points[0].subtract(START_REACH), points[0].add(START_REACH)));
      names.push({ name, shade, places: namePlaces(points, places) });
    }
    const marks = painter.visible(this.#marks).map((point) => painter.place(point));
    drawNames(context, names, marks, isMany ? [] : starts);
  }
}

/** Draws each name at the best of its places that has room. Of many, none lies under a device. */
function drawNames(context, names, marks, starts) {
  const font = "600 11px system-ui, sans-serif";
  Object.assign(context, { font, textAlign: "center", textBaseline: "middle" });
  const taken = [];
  for (const { name, shade, places } of names) {
    const text = name.length > LONGEST_NAME ? `${name.slice(0, 12)}…${name.slice(-15)}` : name;
    const half = L.point(context.measureText(text).width / 2 + 5, NAME_HEIGHT_PX / 2);
    const around = (place, reach) => L.bounds(place.subtract(reach), place.add(reach));
    const free = places.filter((place) => !taken.some((box) => box.overlaps(around(place, half))));
    const isClear = (box) =>
      !marks.some((mark) => box.contains(mark)) && !starts.some((each) => box.overlaps(each));
    const clear = free.find((each) => isClear(around(each, half.add([5, 5]))));
    const place = names.length > MANY ? clear : (clear ?? free[0]);
    if (!place) continue;
    if (taken.length === MOST_NAMES) return;
    taken.push(around(place, half));
    context.fillStyle = colour(shade);
    context.fillRect(place.x - half.x, place.y - half.y, 2 * half.x, 2 * half.y);
    context.fillStyle = colour("surface");
    context.fillText(text, place.x, place.y + 0.5);
  }
}

function drawTrip(context, points, arrows, shade, scale) {
  const [line, heads, start] = [new Path2D(), new Path2D(), new Path2D()];
  for (const { x, y } of points) line.lineTo(x, y);
  for (const { point, heading } of arrows) {
    const placed = new DOMMatrix().translate(point.x, point.y).rotate((heading * 180) / Math.PI);
    heads.addPath(ARROW, placed.scale(scale));
  }
  start.arc(points[0].x, points[0].y, START_PX * scale, 0, 2 * Math.PI);
  Object.assign(context, { strokeStyle: shade, fillStyle: shade, lineWidth: 2.4 * scale });
  context.stroke(line);
  context.fill(heads);
  Object.assign(context, { lineWidth: 3 * scale }).stroke(start);
}

/** Evenly spaced places on the part of a line that is in view, each a `{point, heading}`. */
function placesAlong(points, phase, view) {
  const legs = points
    .slice(1)
    .map((to, index) => L.LineUtil.clipSegment(points[index], to, view, false, false))
    .filter(Boolean);
  const length = legs.reduce((total, [from, to]) => total + from.distanceTo(to), 0);
  const spacing = length / Math.ceil(length / ARROW_SPACING_PX);
  const places = [];
  let ahead = phase * spacing;
  for (const [from, to] of legs) {
    const [step, legPx] = [to.subtract(from), from.distanceTo(to)];
    for (; ahead < legPx; ahead += spacing) {
      const point = from.add(step.multiplyBy(ahead / legPx));
      places.push({ point, heading: Math.atan2(step.y, step.x) });
    }
    ahead -= legPx;
  }
  return places;
}

/** Where a name may go, best first: in place of one of several arrows, or else beside the line. */
function namePlaces(points, places) {
  const tried = NAME_SHARES.map((share) => places[Math.floor(share * places.length)]?.point);
  const beside = (point) => [-1, 1, -1.6, 1.6].map((side) => point.add([0, side * NAME_HEIGHT_PX]));
  return [...(places.length > 2 ? tried : []), ...tried.flatMap((at) => beside(at ?? points[0]))];
}

/** The line moved aside. Legs shorter than the offset are skipped, or they would make loops. */
function toTheRight(line, offset) {
  const kept = line.slice(0, 1);
  for (const point of line) if (point.distanceTo(kept.at(-1)) > offset) kept.push(point);
  const headings = kept.slice(1).map((to, i) => Math.atan2(to.y - kept[i].y, to.x - kept[i].x));
  if (!headings.length) return kept;
  return kept.flatMap((point, index) => {
    const [before, after] = [headings[index - 1] ?? headings[0], headings[index] ?? headings.at(-1)];
    const half = Math.atan2(Math.sin(after - before), Math.cos(after - before)) / 2;
    const aside = (heading, px) => point.add([-px * Math.sin(heading), px * Math.cos(heading)]);
    if (Math.abs(half) > Math.PI / 3) return [aside(before, offset), aside(after, offset)];
    return [aside(before + half, offset / Math.cos(half))];
  });
}
