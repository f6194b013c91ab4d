// Keeps the state fresh by polling, which needs no timer in the station and survives its restarts.

import { get } from "./api.js";
import { state, update } from "./state.js";

const BEAT_MS = 500;
const STATUS_PATIENCE_S = 4;
const FEED_PATIENCE_S = 120;
const REST = 6; // a feed rests for this many times as long as it took, which bounds its load

/** One answer of the station, kept in `state[name]`.
 *
 * `path` says what is wanted, if anything. It is fetched again when `version` changes.
 */
class Feed {
  #fetched = {};
  #busy = false;
  #restedMs = 0;

  constructor(name, path, version) {
    Object.assign(this, { name, path, version });
  }

  refresh() {
    const path = this.path() || null;
    if (path !== this.#fetched.path) {
      this.#fetched = { path };
      update({ [this.name]: null });
    }
    const version = JSON.stringify(this.version());
    const changed = version !== this.#fetched.version && performance.now() >= this.#restedMs;
    const urged = state.changes !== this.#fetched.changes;
    if (path && !this.#busy && (changed || urged)) this.#fetch(this.#fetched, version);
  }

  async #fetch(fetched, version) {
    const startMs = performance.now();
    this.#busy = true;
    fetched.changes = state.changes;
    try {
      await this.#take(await get(fetched.path, FEED_PATIENCE_S), fetched);
      fetched.version = version;
    } catch {
      fetched.version = null; // tried again at a later beat; the status reports a lost station
    }
    this.#busy = false;
    this.#restedMs = performance.now() + REST * (performance.now() - startMs);
  }

  async #take(response, fetched) {
    const [tag, text] = [response.headers.get("ETag"), await response.text()];
    if (fetched !== this.#fetched || (tag && tag === fetched.tag)) return;
    fetched.tag = tag;
    update({ [this.name]: JSON.parse(text) });
  }
}

const every = (periodS) => Math.floor(performance.now() / 1000 / periodS);
const latest = () => state.status.latest;
const inTab = (tab, path) => !state.driver && state.tab === tab && path;
const query = (path, values) => `${path}?${new URLSearchParams(values)}`;
const modelVersion = () => [state.status.model, state.status.pinned, latest()?.round.state];

function roundPath() {
  const number = state.replayed ?? latest()?.round.number;
  return !state.driver && number && `/rounds/${number}`;
}

function roundVersion() {
  const isOver = state.round?.round.state === "ended";
  return isOver && state.replayed ? null : [latest(), !isOver && every(5)];
}

const devicePath = () => state.chosenDevice && query("/device", { id: state.chosenDevice });
const calibrationPath = () => query("/calibration", { hardware: state.hardware });

const FEEDS = [
  new Feed(
    "orders",
    () => "/orders?limit=1",
    () => every(BEAT_MS / 1000),
  ),
  new Feed(
    "site",
    () => "/site",
    () => [latest()?.round.number, every(30)],
  ),
  new Feed("round", roundPath, roundVersion),
  new Feed(
    "replay",
    () => state.replayed && `/rounds/${state.replayed}/replay`,
    () => null,
  ),
  new Feed(
    "rounds",
    () => inTab("round", "/rounds"),
    () => latest()?.round,
  ),
  new Feed(
    "device",
    () => inTab("devices", devicePath()),
    () => [latest()],
  ),
  new Feed("models", () => inTab("calibration", "/models"), modelVersion),
  new Feed(
    "calibration",
    () => inTab("calibration", calibrationPath()),
    () => [modelVersion(), !state.calibration?.fit && every(5)],
  ),
  new Feed(
    "events",
    () => inTab("log", "/events?limit=200"),
    () => every(2),
  ),
];

/** Changes what the operator is looking at, and fetches what that needs without waiting a beat. */
export function look(changes) {
  update(changes);
  if (state.status && !state.lost) FEEDS.forEach((feed) => feed.refresh());
}

export async function keepFresh() {
  document.addEventListener("visibilitychange", doubtOldNews);
  for (;;) {
    if (!state.locked) await takeStatus();
    await new Promise((resolve) => setTimeout(resolve, BEAT_MS));
  }
}

/** A phone that wakes must not call what it last heard live, even for a moment. */
function doubtOldNews() {
  const isOld = performance.now() - state.heardMs > 1000 * STATUS_PATIENCE_S;
  if (isOld && !state.locked) update({ lost: true });
}

async function takeStatus() {
  try {
    const status = await (await get("/status", STATUS_PATIENCE_S)).json();
    const changes = state.changes + Number(state.lost);
    look({ status, heardMs: performance.now(), lost: false, changes });
  } catch (error) {
    update(error.status === 401 ? { locked: true } : { lost: true });
  }
}
