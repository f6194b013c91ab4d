// The plan that a dispatch would start with, while the map shows it.

import { closePreview, dispatch } from "../actions.js";
import { h } from "../dom.js";
import { duration, si, sum, whole } from "../format.js";
import { state } from "../state.js";
import { button, empty, energySplit, figures, gapFigure, paged, section, table } from "./parts.js";
import { stopsFigure } from "./round.js";

export function previewPanel() {
  const plan = state.preview;
  const start = h("button.primary", { id: "start-round", onclick: dispatch }, "Start round");
  const choice = h("span.buttons", start, button("Close", closePreview));
  if (!plan) return section("Preview", choice, empty("Planning…"));
  return [
    section(
      "Preview",
      choice,
      h("p.soft", "Nothing has been sent. The round is planned afresh when it starts."),
      figures([
        ["Waste", si(plan.waste_j, "J"), `for ${si(plan.payload_j, "J")}`],
        gapFigure(plan.waste_j, plan.lower_bound_j),
        stopsFigure(plan.trips),
      ]),
      energySplit([["Planned", plan]]),
    ),
    plan.trips.length > 0 && section("Trips", whole(plan.trips.length), paged(plan.trips, trips)),
    plan.unserved.length > 0 &&
      section("Unserved", whole(plan.unserved.length), paged(plan.unserved, unserved)),
  ];
}

function trips(shown) {
  const row = ({ itinerary, stops }) => [
    itinerary,
    whole(stops.length),
    duration(sum(stops, (stop) => stop.duration_s)),
  ];
  return table(["Itinerary", "#Stops", "#Charging"], shown.map(row));
}

const unserved = (shown) =>
  table(
    ["Device", "Why"],
    shown.map(({ id, reason }) => [id, reason]),
  );
