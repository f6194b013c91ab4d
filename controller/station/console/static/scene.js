// What the map shows: the site, overlaid with a preview, a round as it is, or a round as it was.
//
// A device has its `state` from `fromS` on, and a stop has been made from `madeS` on, so that a
// replay changes only the time, and nothing is rebuilt.

import { remembered, state } from "./state.js";
import { lookOf, lookOfActivity } from "./vehicles.js";

export function scene() {
  if (state.preview) return ofPreview(state.site, state.preview);
  if (state.round?.devices.length) return ofRound(state.site, state.round, state.replay);
  return ofSite(state.site);
}

export const isReplaying = () => Boolean(state.replayed && state.replay && state.round);
export const sceneTimeS = () => state.round.round.started_s + state.replayS;
export const stateAt = (device, atS) => (atS >= device.fromS ? device.state : "pending");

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
  const lastStopS = new Map();
  for (const stop of stops.filter(({ madeS }) => madeS !== null)) {
    for (const id of stop.devices) lastStopS.set(id, Math.max(stop.madeS, lastStopS.get(id) ?? 0));
  }
  const fromS = ({ device, state, planned }) => {
    if (!replay || (state === "unserved" && !planned)) return 0;
    return (state === "charged" && lastStopS.get(device)) || view.round.ended_s;
  };
  return {
    lines: linesOf(site, view.trips, replay?.routes ?? []),
    devices: view.devices.map((account) => {
      const { device: id, lat, lon, state } = account;
      return { id, lat, lon, state, fromS: fromS(account) };
    }),
    stops,
  };
});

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
