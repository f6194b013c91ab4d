// How a vehicle's state is told, the same on the map, in the list and to its driver.

import { lostForS, state } from "./state.js";

const LOOKS = {
  idle: { label: "Idle", mark: "resting", tone: "plain" },
  turnaround: { label: "Changing battery", mark: "resting", tone: "plain" },
  driving: { label: "Driving", mark: "moving", tone: "busy" },
  settling: { label: "Settling", mark: "resting", tone: "busy" },
  charging: { label: "At a stop", mark: "resting", tone: "busy" },
  transmitting: { label: "Transmitting", mark: "bolt", tone: "live" },
  paused: { label: "Paused", mark: "held", tone: "warn" },
  stopped: { label: "Stopped", mark: "stopped", tone: "danger" },
  halted: { label: "Halted", mark: "trouble", tone: "warn" },
  not_ready: { label: "Not ready", mark: "trouble", tone: "warn" },
  silent: { label: "Silent", mark: "unknown", tone: "silent" },
  never_heard: { label: "Never heard", mark: "unknown", tone: "silent" },
  unknown: { label: "Unknown", mark: "unknown", tone: "silent" },
};

export const isSilent = (vehicle) => state.lost || LOOKS[vehicle.state].tone === "silent";

export const lookOfActivity = (activity, transmitting) =>
  LOOKS[transmitting ? "transmitting" : activity];

/** Old news never looks live: without the station, nothing is known of any vehicle. */
export function lookOf(vehicle) {
  if (state.lost) return LOOKS.unknown;
  return lookOfActivity(vehicle.state, !isSilent(vehicle) && vehicle.heartbeat.transmitting);
}

export const silenceS = (vehicle) =>
  vehicle.heard_ago_s === null ? null : vehicle.heard_ago_s + lostForS();

/** The vehicle's own word on the trip that the station has given it, if it has taken it on. */
export function progressOf({ assignment, heartbeat }) {
  const progress = heartbeat?.progress;
  return progress && progress.trip === assignment?.trip ? progress : null;
}

export const driverLink = (vehicle) => `#driver/${vehicle.id}`;
