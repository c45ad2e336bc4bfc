// The side panel: what is selected and its commands, and the commands for the whole site.

import { operator } from "./api.js";
import { byId, element, patch } from "./dom.js";
import { closureText, isOpen, jobState, localTime, percent, span, vehicleState } from "./look.js";
import { commandButtons, link } from "./widgets.js";

const MOST_LINKS = 20;
const MOST_ROUTE_NODES = 12;

function facts(entries) {
  const given = Object.entries(entries).filter(([, value]) => value !== null && value !== undefined && value !== "");
  return element("dl", "", ...given.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]));
}

function links(kind, items) {
  const more = items.length > MOST_LINKS && `and ${items.length - MOST_LINKS} more`;
  const shown = items.slice(0, MOST_LINKS).map(({ id, name }) => link(kind, id, name));
  return items.length ? element("span", "links", ...shown, more) : null;
}

function routeText({ route, goal }) {
  const shown = route.slice(0, MOST_ROUTE_NODES);
  return route.length < 2 ? null : [...shown, ...(shown.at(-1) === goal ? [] : ["…", goal])].join(" → ");
}

function trafficFacts({ id, traffic }, site) {
  return traffic && {
    "Waits for": links("vehicle", traffic.waits_for.map((other) => ({ id: other }))),
    "Has waited": traffic.waiting_s === null ? null : span(traffic.waiting_s),
    [traffic.controlled ? "Holds" : "Obstacle at"]: links("place", traffic.holds.map((node) => ({ id: node }))),
    "Holds up": links("vehicle", site.waitingFor(id)),
  };
}

const trafficReason = ({ traffic }) => traffic?.reason && element("p", "reason traffic", traffic.reason);

function aboutVehicle(vehicle, site) {
  return [
    facts({
      Status: vehicleState(vehicle),
      Job: link("job", vehicle.job),
      "Sent to": link("place", vehicle.destination ?? vehicle.park),
      Node: link("place", vehicle.node) ?? "unknown or off the map",
      Route: routeText(vehicle),
      ...trafficFacts(vehicle, site),
      Battery: percent(vehicle.battery_pct),
      "Driver's phone": vehicle.phone_silent_s === null ? null : `last heard ${span(vehicle.phone_silent_s)} ago`,
      "Also here": links("vehicle", site.vehiclesAt(vehicle.node).filter(({ id }) => id !== vehicle.id)),
    }),
    trafficReason(vehicle),
    element("p", "reason", vehicle.reason),
    commandButtons(site, "vehicle", vehicle),
  ];
}

function aboutJob(job, site) {
  const spec = job.job ?? {};
  const line = ({ time, state, reason }) => element("li", "", element("span", "faint", `${localTime(time)} ${state} `), reason);
  return [
    job.description && element("p", "description", job.description),
    facts({
      State: jobState(job),
      Pickup: link("place", job.pickup),
      Via: links("place", (spec.via ?? []).map((id) => ({ id }))),
      Dropoff: link("place", job.dropoff),
      Weight: spec.weight_kg && `${spec.weight_kg.toLocaleString("en")} kg`,
      Priority: spec.priority || null,
      "Not before": spec.not_before && localTime(spec.not_before),
      Due: spec.due && localTime(spec.due),
      "Waits for": links("job", job.awaits.map((id) => ({ id }))),
      Requester: job.requester,
      Vehicle: link("vehicle", job.vehicle),
      Waited: span(job.wait_s),
      [job.state === "started" ? "Done in" : "Pickup in"]: job.eta_s === null ? null : span(job.eta_s),
    }),
    trafficReason(job),
    element("p", "reason", job.reason),
    isOpen(job) && commandButtons(site, "job", job),
    job.story?.length > 1 && element("ol", "", ...job.story.slice(0, -1).reverse().map(line)),
  ];
}

function openOrClosed(subject, site) {
  const closure = site.closureOf(subject);
  return closure ? closureText(closure) : site.state.failed_chargers.includes(subject.id) ? "failed to charge" : "open";
}

function aboutAisle(aisle, site) {
  const ends = links("place", aisle.ends.map((id) => ({ id })));
  return [facts({ State: openOrClosed(aisle, site), Between: ends }), commandButtons(site, "aisle", aisle)];
}

function aboutPlace(place, site) {
  return [
    facts({
      Kind: { work: "station" }[place.kind] ?? place.kind ?? "node",
      State: openOrClosed(place, site),
      Vehicles: links("vehicle", site.vehiclesAt(place.node ?? place.id)),
      "Held by": links("vehicle", site.holdersOf(place.node ?? place.id)),
      "Jobs waiting": links("job", site.waiting.filter((job) => job.pickup === place.id)),
      Aisles: links("aisle", site.aislesAt(place.node ?? place.id)),
    }),
    commandButtons(site, "place", place),
  ];
}

const ABOUT = { vehicle: aboutVehicle, job: aboutJob, aisle: aboutAisle, place: aboutPlace };

export function showDetail(site, choice) {
  byId("detail").classList.toggle("chosen", choice !== null);
  if (!choice) {
    patch(byId("detail"), [element("p", "faint", "Click a vehicle, a job, a place or an aisle to see more of it.")]);
    return;
  }
  const item = choice.explained ?? site.find(choice);
  patch(byId("detail"), [
    element("button", { class: "dismiss", "data-do": "dismiss", "aria-label": "Clear the selection" }, "×"),
    element("h2", "", choice.kind),
    element("h3", "", item?.name ?? choice.id),
    ...(item ? ABOUT[choice.kind](item, site) : [element("p", "faint", `No such ${choice.kind} is known.`)]),
  ]);
}

export function showSiteCommands(site) {
  const hint = operator.writesEnabled
    ? "Sign in with the operator's token to give commands."
    : "This console only reads, since the daemon has no web.operator_token.";
  const commands = commandButtons(site, "site", {});
  commands?.append(element("button", { "data-do": "links" }, "Links"));
  patch(byId("site-commands"), [element("h2", "", "Site"), commands ?? element("p", "faint", hint)]);
}
