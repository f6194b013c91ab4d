// The two charts of the calibration panel.

import { h, svg } from "../dom.js";
import { digits } from "../format.js";
import { linear, logarithmic, plot } from "./plot.js";

const KEYS = {
  dots: "reading",
  aside: "set aside",
  fitted: "fit, 95% band",
  "in-force": "in force",
};

const through = (points) => `M${points.join("L")}`;
const dot = ([x, y]) => `M${x} ${y}h0`;
const cross = ([x, y]) => `M${x - 3} ${y - 3}l6 6m0-6l-6 6`;

/** Readings against distance, with the fit, its band and the model in force. */
export function curveChart({ samples, curve, fit }) {
  const heard = samples.filter((sample) => sample.share > 0);
  const shares = [
    ...heard.filter((sample) => !sample.set_aside).map((sample) => sample.share),
    ...curve.flatMap((point) => [point.in_force, point.fitted ?? point.in_force]),
  ];
  const across = linear(
    curve.map((point) => point.distance_m),
    "Distance, m",
  );
  const up = logarithmic(shares, (share) => `${digits(100 * share)}%`);
  const draw = (at) => {
    const line = (name, points = curve) => points.map((point) => at(point.distance_m, point[name]));
    const marks = (aside, shape) =>
      samples
        .filter((sample) => (sample.set_aside || sample.share <= 0) === aside)
        .map((sample) => shape(at(sample.distance_m, sample.share)))
        .join("");
    return [
      fit && svg("path.band", { d: through([...line("high"), ...line("low").reverse()]) }),
      svg("path.dots", { d: marks(false, dot) }),
      svg("path.aside", { d: marks(true, cross) }),
      fit && svg("path.fitted", { d: through(line("fitted")) }),
      svg("path.in-force", { d: through(line("in_force")) }),
    ];
  };
  const label = "Share of the transmitted power received, against distance";
  return h("figure", plot({ width: 400, height: 230, across, up, label }, draw), key());
}

function key() {
  const shapes = { dots: dot([10, 5]), aside: cross([10, 5]) };
  const entry = ([name, label]) => {
    const sample = svg(`path.${name}`, { d: shapes[name] ?? "M0 5H20" });
    return h(
      "span",
      svg("svg.chart", { viewBox: "0 0 20 10", "aria-hidden": "true" }, sample),
      label,
    );
  };
  return h("figcaption", Object.entries(KEYS).map(entry));
}

/** One constant over the models' history, with the 95% interval of each fit. */
export function constantChart(models, hardware, name, unit) {
  const points = models.map(({ number, source, constants, fits }) => ({
    number,
    value: constants[hardware][name],
    interval: source === "fit" ? (fits[hardware]?.[`${name}_interval`] ?? []) : [],
  }));
  const numbers = points.map(({ number }) => number);
  const across = linear([Math.min(...numbers) - 0.3, Math.max(...numbers) + 0.3], "Model", 1);
  const values = points
    .flatMap(({ value, interval }) => [value, ...interval])
    .filter(Number.isFinite);
  const up = linear([0.95 * Math.min(...values), 1.05 * Math.max(...values)]);
  const draw = (at) => {
    const places = points.map(({ number, value }) => at(number, value));
    const whisker = ({ number, interval }) =>
      through(interval.map((end) => at(number, end ?? Infinity)));
    return [
      svg("path.whiskers", {
        d: points
          .filter(({ interval }) => interval.length)
          .map(whisker)
          .join(""),
      }),
      svg("path.fitted", { d: through(places) }),
      svg("path.dots.large", { d: places.map(dot).join("") }),
    ];
  };
  const chart = plot({ width: 195, height: 130, across, up, label: `${name} of each model` }, draw);
  return h("figure", h("figcaption", `${name}, ${unit}`), chart);
}
