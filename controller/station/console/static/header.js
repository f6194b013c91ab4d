// What is in view whatever the panel: the link, the banners, the controls and the last order.

import { cancel, order, previewPlan } from "./actions.js";
import { byId, h, patch } from "./dom.js";
import { counted, duration, sentence, whole } from "./format.js";
import { mark } from "./marks.js";
import { button, chip, some } from "./panels/parts.js";
import { isUnderWay, lostForS, state, update } from "./state.js";

const STAGES = {
  waiting: "not sent yet",
  sent: "no answer yet",
  received: "received, not done yet",
  refused: "refused",
  superseded: "superseded",
};

export function drawHeader() {
  const { status, lost } = state;
  const warning = lost ? "No contact · " : status?.stopped ? "Stopped · " : "";
  document.title = `${warning}${status ? `${status.site} · ` : ""}chargefleet`;
  patch(byId("site-name"), status?.site);
  patch(byId("contact"), contact());
  patch(byId("banners"), h("div", standingBanner()), h("div", notice()), h("div", question()));
  patch(byId("controls"), status && controls(status));
  patch(byId("receipt"), status && receipt(status));
}

function contact() {
  if (state.locked) return null;
  if (state.lost) return chip("danger", "unknown", `Lost ${duration(lostForS())}`);
  if (!state.status) return chip("plain", "resting", "Connecting");
  if (!state.status.connected) return chip("danger", "trouble", "No broker");
  return state.replayed ? chip("busy", "moving", "Replay") : chip("good", "resting", "Live");
}

function standingBanner() {
  if (state.lost) {
    const advice = "What you see is old, and vehicles may still be transmitting. Trying again…";
    return h("div.banner.danger", h("p", h("b", "No contact with the station. "), advice));
  }
  if (!state.status?.stopped) return null;
  const held = state.status.vehicles.filter((vehicle) => vehicle.stopped);
  const unsure = held.filter(
    (vehicle) => vehicle.state !== "stopped" || vehicle.heartbeat.transmitting,
  );
  const verdict = unsure.length
    ? `Not confirmed by ${some(unsure.map(({ id }) => id))}.`
    : `${whole(held.length)} of ${counted(state.status.vehicles.length, "transmitter")} confirmed off.`;
  return h(
    "div.banner.danger",
    h("p", h("b", "Stop all is in force. "), verdict),
    button("Release all", () => order("release")),
  );
}

function notice() {
  const dismiss = button("Dismiss", () => update({ notice: null }));
  return state.notice && h("div.banner.danger", h("p", h("b", state.notice)), dismiss);
}

function question() {
  if (!state.question) return null;
  const { text, label, act } = state.question;
  const decline = button("No", () => update({ question: null }), { id: "decline" });
  return h("div.banner.warn", h("p", text), h("span.buttons", button(label, act), decline));
}

function controls({ latest, paused }) {
  const cancellable = isUnderWay(latest) && latest.round.state !== "refitting";
  const busy = isUnderWay(latest) || state.previewing;
  return [
    h("button.primary", { onclick: previewPlan, disabled: busy }, "Dispatch…"),
    button(paused ? "Resume all" : "Pause all", () => order(paused ? "resume" : "pause")),
    button("Cancel round", () => cancel(), { disabled: !cancellable || latest.round.cancelled }),
  ];
}

/** The last order given by anyone, a dispatch included, and who has confirmed it. */
function receipt({ latest, vehicles }) {
  const [last] = state.orders?.orders ?? [];
  const dispatchedSince = latest && !(last?.order.given_s >= latest.round.started_s);
  if (dispatchedSince && last?.finished !== false) {
    return isUnderWay(latest) && dispatchReceipt(latest.round, vehicles);
  }
  return last && orderReceipt(last);
}

function orderReceipt({ order, steps }) {
  const what = `${sentence(order.action)} ${order.vehicle ?? "all"}`;
  const owing = steps
    .filter((step) => step.stage !== "done")
    .map(
      (step) => `${step.vehicle} (${[STAGES[step.stage], step.reason].filter(Boolean).join(": ")})`,
    );
  return steps.length
    ? confirmation(what, steps.length, owing)
    : `${what}: no vehicle had to be told`;
}

function dispatchReceipt(round, vehicles) {
  const what = `Dispatch of round ${round.number}`;
  const given = vehicles.filter((vehicle) => vehicle.assignment);
  if (round.state === "planning") return `${what}: planning…`;
  if (!given.length) return `${what}: no vehicle holds a trip`;
  const owing = given.filter(({ assignment }) => !assignment.acknowledged);
  return confirmation(
    what,
    given.length,
    owing.map(({ id }) => id),
  );
}

function confirmation(what, count, owing) {
  const verdict = `confirmed by ${whole(count - owing.length)} of ${counted(count, "vehicle")}`;
  const rest = owing.length > 0 && `; not by ${some(owing)}`;
  return [mark(owing.length ? "short" : "charged"), h("span", h("b", what), `: ${verdict}`, rest)];
}
