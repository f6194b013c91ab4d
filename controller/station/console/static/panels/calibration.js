// The radio model: its readings and band, a and b over time, and pinning and rolling back.

import { pin, rollBack, unpin } from "../actions.js";
import { h } from "../dom.js";
import { look } from "../feed.js";
import { counted, digits, sentence, whole } from "../format.js";
import { remembered, state } from "../state.js";
import { constantChart, curveChart } from "./charts.js";
import { button, chip, empty, figures, section } from "./parts.js";

const UNITS = { a: "m²", b: "m" };

export function calibrationPanel() {
  const { calibration, models, status } = state;
  const classes = Object.keys(status.constants).sort();
  return [
    h("div.buttons.small.filters", classes.length > 1 && classes.map(classButton)),
    inForce(status),
    h("div", calibration ? evidence(calibration) : empty("Loading…")),
    h("div", models && history(models)),
  ];
}

function classButton(hardware) {
  const pressed = { "aria-pressed": String(hardware === state.hardware) };
  return button(hardware || "Default", () => look({ hardware }), pressed);
}

function inForce({ model, pinned, constants }) {
  const law = constants[state.hardware] ?? constants[""];
  const fit = state.calibration?.fit;
  const constant = (name) => [
    name,
    `${digits(law[name])} ${UNITS[name]}`,
    fit && fittedRange(fit, name),
  ];
  return section(
    `Model ${model}`,
    pinned ? chip("warn", "held", "Pinned") : chip("good", "resting", "In force"),
    figures([
      constant("a"),
      constant("b"),
      ["Scatter", fit ? `${fit.spread_db.toFixed(2)} dB` : "–"],
    ]),
  );
}

function fittedRange(fit, name) {
  if (name === "b" && fit.b_held) return "held in the fit";
  return `fit ${fit[`${name}_interval`].map((end) => (end === null ? "∞" : digits(end))).join("–")}`;
}

function evidence(calibration) {
  const { readings, samples, fit } = calibration;
  const thinned = samples.length < readings ? `${whole(samples.length)} of ` : "";
  return section(
    "Power received",
    h("span.soft", thinned + counted(readings, "reading")),
    curveOf(calibration).cloneNode(true),
    fit?.warnings.map((warning) => h("p.soft", sentence(warning))),
  );
}

const curveOf = remembered(curveChart);

function history({ models, in_force: inForce, pinned }) {
  const ofClass = models.filter((model) => model.constants[state.hardware]);
  const chart = (name) => constantChart(ofClass, state.hardware, name, UNITS[name]);
  const choices = h(
    "span.buttons.small",
    button("Roll back", rollBack, { disabled: models.length < 2 }),
    button("Unpin", unpin, { disabled: !pinned }),
  );
  const standing = (model) => model.number === inForce && (pinned ? "Pinned" : "In force");
  return section(
    "History",
    choices,
    ofClass.length > 0 && h("div.pair", chart("a"), chart("b")),
    h(
      "ul.models",
      ofClass.map((model) => modelItem(model, standing(model))),
    ),
  );
}

function modelItem({ number, source, round, constants, reason }, standing) {
  const { a, b } = constants[state.hardware];
  const options = { "aria-label": `Pin model ${number}`, disabled: standing === "Pinned" };
  return h(
    "li",
    h(
      "p",
      h("b", `Model ${number} `),
      standing && chip(standing === "Pinned" ? "warn" : "good", "resting", standing),
      h("span.law", `a = ${digits(a, 4)}, b = ${digits(b, 4)}`),
      h("small", source === "fit" ? `After round ${round}: ${reason}` : sentence(reason)),
    ),
    h(
      "span.buttons.small",
      button("Pin", () => pin(number), options),
    ),
  );
}
