// Playing a past round back on the map.

import { byId, h, patch } from "./dom.js";
import { look } from "./feed.js";
import { stopwatch } from "./format.js";
import { isReplaying } from "./scene.js";
import { state, update } from "./state.js";

const PLAYING_S = 40; // a round of any length plays in this time
const FRAME_MS = 80;
const SLIDER_STEPS = 200;

const slider = byId("replay-time");
const lengthS = () => state.round.round.ended_s - state.round.round.started_s;

export function startReplay(number) {
  look({ replayed: number, replayS: 0, playing: false, preview: null, previewing: false });
  queueMicrotask(() => byId("replay-play").focus());
}

export function wireReplay() {
  slider.max = SLIDER_STEPS;
  slider.oninput = () => {
    update({ replayS: (slider.valueAsNumber / SLIDER_STEPS) * lengthS(), playing: false });
  };
  let lastMs = performance.now();
  setInterval(() => {
    advance((performance.now() - lastMs) / 1000);
    lastMs = performance.now();
  }, FRAME_MS);
}

export function drawReplayBar() {
  byId("replay-bar").hidden = !state.replayed;
  if (!state.replayed) return;
  patch(
    byId("replay-controls"),
    h("b", `Replay of round ${state.replayed}`),
    h("button.primary", { id: "replay-play", onclick: toggle }, state.playing ? "Hold" : "Play"),
    h("button", { onclick: () => look({ replayed: null, playing: false }) }, "Back to live"),
  );
  slider.disabled = !isReplaying();
  const clock = slider.disabled ? "…" : `${stopwatch(state.replayS)} of ${stopwatch(lengthS())}`;
  slider.value = slider.disabled ? 0 : (SLIDER_STEPS * state.replayS) / lengthS() || 0;
  slider.setAttribute("aria-valuetext", clock);
  patch(byId("replay-clock"), clock);
}

function toggle() {
  const isOver = isReplaying() && state.replayS >= lengthS();
  update({ playing: !state.playing, replayS: isOver ? 0 : state.replayS });
}

function advance(passedS) {
  if (!state.playing || !isReplaying()) return;
  const replayS = Math.min(state.replayS + (lengthS() * passedS) / PLAYING_S, lengthS());
  update({ replayS, playing: replayS < lengthS() });
}
