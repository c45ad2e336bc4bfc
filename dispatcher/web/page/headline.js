// The figures at the top, who is signed in, and the map's legend.

import { operator } from "./api.js";
import { byId, element, patch } from "./dom.js";
import { CLOSED, STATION_COLORS, STATUSES, WAITS, ageSteps, span } from "./look.js";
import { mark } from "./widgets.js";

const CLOCK = new Intl.DateTimeFormat(undefined, { hour: "numeric", minute: "2-digit", second: "2-digit", timeZoneName: "short" });

const hasTraffic = ({ figures }) => figures.traffic_wait_s !== null;

export function showHeadline({ state, waiting, vehicles }) {
  const { figures, vehicle_counts: counts } = state;
  const pace = state.time_scale === 1 ? "" : ` · ${state.time_scale}× real time`;
  patch(byId("site"), [new Text(state.site)]);
  patch(byId("about"), [new Text(`${CLOCK.format(new Date(state.time))} · ${state.policy}${pace}`)]);
  const tiles = {
    "Vehicles busy": `${counts.moving + counts.working} / ${vehicles.size}`,
    "Jobs waiting": waiting.length,
    "Jobs done": figures.done.toLocaleString("en"),
    "Mean wait": span(figures.wait_mean_s),
    "95% within": span(figures.wait_p95_s),
    "Oldest waiting": span(figures.oldest_wait_s),
    "Last solve": figures.solve_s === null ? "–" : `${(1000 * figures.solve_s).toFixed(1)} ms`,
    ...(hasTraffic(state) && { "Lost to traffic": span(figures.traffic_wait_s) }),
  };
  const tile = ([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value));
  patch(byId("figures"), Object.entries(tiles).map(tile));
  patch(byId("operator"), [
    !operator.isSignedIn && element("span", "faint", "Read-only"),
    operator.writesEnabled && element("button", { "data-do": "sign" }, operator.isSignedIn ? "Sign out" : "Sign in"),
  ]);
}

export function showLegend({ state, stations, hasCoordinates }) {
  const entry = (shape, color, text) => element("span", "", mark(shape, color), text);
  const counts = state.vehicle_counts;
  patch(byId("legend"), [
    ...Object.entries(STATUSES)
      .filter(([name]) => name !== "awaited" || counts.awaited)
      .map(([name, { color, label }]) => entry("", color, `${label} ${counts[name]}`)),
    ...ageSteps(state).map(({ fromS, color }) => entry("job", color, fromS ? `over ${span(fromS)}` : "job waiting")),
    ...Object.entries(STATION_COLORS)
      .filter(([kind]) => stations.some((station) => station.kind === kind))
      .map(([kind, color]) => entry("station", color, kind === "work" ? "station" : kind)),
    hasTraffic(state) && entry("band", STATUSES.working.color, "reserved"),
    hasTraffic(state) && entry("line", WAITS, "waits for"),
    state.closures.length > 0 && entry("closure", CLOSED, "closed"),
    !hasCoordinates && element("span", "faint", "This layout has no coordinates, so the map is only a sketch."),
  ]);
}
