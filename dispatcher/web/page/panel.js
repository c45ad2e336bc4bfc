// All that is text. Names come from users, so they only ever become text nodes.

import { STATION_COLORS, STATUSES, ageColor, ageSteps, span } from "./look.js";

const MOST_ROWS = 12;
export const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== null));
  return made;
}

function mark(shape, color) {
  const made = element("i", `mark ${shape}`);
  made.style[shape === "station" ? "color" : "background"] = color;
  return made;
}

function link(kind, id, className = "", children = [id]) {
  const button = element("button", className, ...children);
  Object.assign(button.dataset, { kind, id });
  return button;
}

// Changes only what differs, so that focus, a selection and a click under way survive an update.
function patch(parent, wanted) {
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) patch(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

export function showAlarm(text) {
  Object.assign(byId("alarm"), { textContent: text, hidden: !text });
}

export function showHeadline({ state, waiting, vehicles }) {
  const { figures, vehicle_counts: counts } = state;
  const pace = state.time_scale === 1 ? "" : ` · ${state.time_scale}× real time`;
  document.title = `${state.site} · dispatcher`;
  patch(byId("site"), [new Text(state.site)]);
  patch(byId("about"), [new Text(`policy ${state.policy} · epoch ${state.epoch}${pace}`)]);
  const tiles = {
    "Vehicles busy": `${counts.moving + counts.working} / ${vehicles.size}`,
    "Jobs waiting": waiting.length,
    "Jobs done": figures.done.toLocaleString("en"),
    "Mean wait": span(figures.wait_mean_s),
    "95% within": span(figures.wait_p95_s),
    "Oldest waiting": span(figures.oldest_wait_s),
    "Last solve": figures.solve_s === null ? "–" : `${(1000 * figures.solve_s).toFixed(1)} ms`,
  };
  const tile = ([name, value]) => element("div", "", element("dt", "", name), element("dd", "", value));
  patch(byId("figures"), Object.entries(tiles).map(tile));
  if (!state.journal_up) showAlarm("The journal cannot be written, so no job is accepted.");
  else showAlarm(state.broker_up ? "" : "The daemon has no connection to the broker.");
}

export function showLegend({ state, stations }) {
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
  ]);
}

export function showLists(site, query) {
  const steps = ageSteps(site.state);
  const row = (kind, id, sign, about, figure) =>
    link(kind, id, "row", [sign, element("span", "", id), element("span", "faint", about), figure]);
  const jobRow = (job) => {
    const way = job.dropoff === null ? job.pickup : `${job.pickup} → ${job.dropoff}`;
    const color = job.held ? STATUSES.lost.color : ageColor(steps, job);
    return row("job", job.id, mark("job", color), way, job.held ? "held" : span(job.wait_s));
  };
  const vehicleRow = ({ id, status, reason }) =>
    row("vehicle", id, mark("", STATUSES[status].color), reason, STATUSES[status].label);
  const list = (title, items, makeRow) => {
    const more = items.length > MOST_ROWS ? element("p", "faint", `and ${items.length - MOST_ROWS} more`) : null;
    return items.length ? [element("div", "", element("h2", "", title), ...items.slice(0, MOST_ROWS).map(makeRow), more)] : [];
  };
  const { jobs, vehicles } = site.state;
  const matches = ({ id }) => id.toLowerCase().includes(query.toLowerCase());
  const lists = query
    ? [...list("Vehicles", vehicles.filter(matches), vehicleRow), ...list("Open jobs", jobs.filter(matches), jobRow)]
    : [
      ...list("Held: these need a person", jobs.filter((job) => job.held), jobRow),
      ...list("Waiting longest", site.waiting, jobRow),
      ...list("Out of service", vehicles.filter(({ status }) => status === "lost" || status === "unavailable"), vehicleRow),
    ];
  const nothing = query ? "No vehicle or open job has this in its id. Enter looks a finished job up." : "No job is waiting.";
  patch(byId("lists"), lists.length ? lists : [element("p", "faint", nothing)]);
}

function facts(entries) {
  const given = Object.entries(entries).filter(([, value]) => value !== null && value !== undefined);
  return element("dl", "", ...given.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

function aboutVehicle(vehicle) {
  return [
    facts({
      Status: STATUSES[vehicle.status].label,
      Job: vehicle.job && link("job", vehicle.job),
      "Sent to": vehicle.park,
      Node: vehicle.node ?? "unknown or off the map",
      Battery: vehicle.battery_pct === null ? null : `${Math.round(vehicle.battery_pct)}%`,
    }),
    element("p", "reason", vehicle.reason),
  ];
}

function aboutJob(job) {
  const line = ({ time, state, reason }) =>
    element("li", "", element("span", "faint", `${new Date(time).toLocaleTimeString("en-GB")} ${state} `), reason);
  return [
    facts({
      State: job.held ? `${job.state}, held` : job.state,
      Pickup: job.pickup,
      Dropoff: job.dropoff,
      Weight: job.job?.weight_kg && `${job.job.weight_kg.toLocaleString("en")} kg`,
      Vehicle: job.vehicle && link("vehicle", job.vehicle),
      Waited: span(job.wait_s),
    }),
    element("p", "reason", job.reason),
    ...(job.story?.length > 1 ? [element("ol", "", ...job.story.slice(0, -1).reverse().map(line))] : []),
  ];
}

export function showDetail(site, choice) {
  if (!choice) {
    patch(byId("detail"), [element("p", "faint", "Click a vehicle or a job to see why it is doing what it does.")]);
    return;
  }
  const item = choice.told ?? site.find(choice);
  const about = choice.kind === "job" ? aboutJob : aboutVehicle;
  const body = item ? about(item) : [element("p", "faint", `No such ${choice.kind} is known.`)];
  patch(byId("detail"), [element("h2", "", choice.kind), element("h3", "", choice.id), ...body]);
}
