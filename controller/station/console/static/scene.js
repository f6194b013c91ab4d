// What the map shows: the site, overlaid with a preview, a round as it is, or a round as it was.
//
// A device is part charged from `begunS` on and has its `state` from `fromS` on, and a stop has been
// made from `madeS` on. So a replay changes only the time, and nothing is rebuilt.

import { remembered, state } from "./state.js";
import { lookOf, lookOfActivity } from "./vehicles.js";

const SOME_CHARGE = 0.1; // of the demand; less is only the spill from a neighbour's stop

export function scene() {
  if (state.preview) return ofPreview(state.site, state.preview);
  if (state.round?.devices.length) return ofRound(state.site, state.round, state.replay);
  return ofSite(state.site);
}

export const isReplaying = () => Boolean(state.replayed && state.replay && state.round);
export const sceneTimeS = () => state.round.round.started_s + state.replayS;

export function stateAt(device, atS) {
  if (device.state !== "pending" && atS >= device.fromS) return device.state;
  return atS >= device.begunS ? "partial" : "pending";
}

export function vehiclesShown() {
  if (state.replayed) return isReplaying() ? vehiclesAt(sceneTimeS()) : [];
  return state.status.vehicles
    .filter((vehicle) => vehicle.heartbeat?.location)
    .map((vehicle) => ({ id: vehicle.id, ...vehicle.heartbeat.location, look: lookOf(vehicle) }));
}

const ofSite = remembered((site) => ({
  lines: linesOf(site, [], []),
  devices: site.devices.map((device) => ({ ...device, state: "pending", fromS: 0 })),
  stops: [],
}));

const ofPreview = remembered((site, plan) => {
  const unserved = new Set(plan.unserved.map((device) => device.id));
  const stateOf = (device) => (unserved.has(device.id) ? "unserved" : "pending");
  return {
    lines: linesOf(site, plan.trips, []),
    devices: site.devices.map((device) => ({ ...device, state: stateOf(device), fromS: 0 })),
    stops: plan.trips
      .flatMap((trip) => trip.stops)
      .map((stop) => ({ ...stop, devices: stop.devices.map(({ id }) => id), madeS: null })),
  };
});

const ofRound = remembered((site, view, replay) => {
  const stops = stopsOf(view, replay);
  const visitsS = new Map(view.devices.map(({ device }) => [device, []]));
  for (const stop of stops.filter(({ madeS }) => madeS !== null)) {
    for (const id of stop.devices) visitsS.get(id).push(stop.madeS);
  }
  const deviceOf = (account) => {
    const { device: id, lat, lon, state } = account;
    const times = replay ? timesOf(account, visitsS.get(id), view.round) : { begunS: 0, fromS: 0 };
    const hasSome = account.measured_j + account.estimated_j > SOME_CHARGE * account.demand_j;
    return { id, lat, lon, state, fromS: times.fromS, begunS: hasSome ? times.begunS : undefined };
  };
  const lines = linesOf(site, view.trips, replay?.routes ?? []);
  return { lines, devices: view.devices.map(deviceOf), stops };
});

/** A device is charged by its last stop, but is known to be short only when the round ends. */
function timesOf({ state, planned }, visitsS, round) {
  if (state === "unserved" && !planned) return { fromS: 0 };
  const fromS = state === "charged" && visitsS.length ? Math.max(...visitsS) : round.ended_s;
  return { begunS: Math.min(...visitsS), fromS };
}

function stopsOf(view, replay) {
  const storedS = new Map(replay?.stops.map((made) => [`${made.trip} ${made.stop}`, made.at_s]));
  const stopsOfTrip = (trip) =>
    trip.stops.map((stop, index) => {
      const madeS = storedS.get(`${trip.id} ${index}`) ?? null;
      return { ...stop, madeS: !replay && stop.visit?.outcome === "done" ? 0 : madeS };
    });
  return view.trips.filter((trip) => trip.state !== "refused").flatMap(stopsOfTrip);
}

/** A past round's routes replace the site's, which may have been edited since. */
function linesOf(site, trips, routes) {
  const chosen = new Set(trips.map((trip) => trip.itinerary));
  const lines = new Map([
    ...site.itineraries.map(({ id, points }) => [id, points]),
    ...routes.map(({ itinerary, points }) => [itinerary, points]),
  ]);
  return [...lines].map(([id, points]) => ({ id, points, chosen: chosen.has(id) }));
}

function vehiclesAt(atS) {
  return Object.entries(state.replay.tracks).map(([id, track]) => {
    const before = track.findLast((point) => point.at_s <= atS) ?? track[0];
    const after = track.find((point) => point.at_s > atS) ?? before;
    const isMoving = before.activity === "driving" && after !== before;
    const share = isMoving ? (atS - before.at_s) / (after.at_s - before.at_s) : 0;
    return {
      id,
      lat: before.lat + share * (after.lat - before.lat),
      lon: before.lon + share * (((after.lon - before.lon + 540) % 360) - 180),
      look: lookOfActivity(before.activity, before.transmitting),
    };
  });
}
