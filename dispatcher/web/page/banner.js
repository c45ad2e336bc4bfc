// The banner: everything that needs a person, with the commands that usually settle it.

import { byId, element, patch } from "./dom.js";
import { closureText, span } from "./look.js";
import { commandButtons, link } from "./widgets.js";

const MOST_ITEMS = 50;

// An item is about the site, or about a `subject` of some `kind`. One that is not `isUrgent` is only a reminder.
const urgent = (text, kind = "site", subject = {}, commands = []) => ({ isUrgent: true, text, kind, subject, commands });

function aboutDaemon({ state }) {
  return [
    !state.journal_up && urgent("The journal cannot be written, so no job or command is accepted."),
    !state.broker_up && urgent("The daemon has no connection to the broker, so the vehicles hear nothing."),
    ...Object.entries(state.problems).map(([name, reason]) => urgent(`The daemon is not ready (${name}): ${reason}`)),
    state.paused && urgent("The fleet is paused.", "site", {}, ["resume"]),
  ];
}

function aboutJobs({ state }) {
  return state.jobs.filter((job) => job.needs_person).map((job) =>
    job.held
      ? urgent(`is held: ${job.reason}`, "job", job, ["resume", "requeue", "done"])
      : urgent(`needs a person: ${job.reason}`, "job", job, ["change", "cancel"]));
}

function aboutVehicles({ state }) {
  return state.vehicles.filter((each) => each.stalled || each.lacks_charger).map((vehicle) =>
    vehicle.stalled
      ? urgent(`makes no progress at ${vehicle.node ?? "an unknown place"}.`, "vehicle", vehicle, ["enable"])
      : urgent("has a low battery and no charger to go to.", "vehicle", vehicle, ["send"]));
}

function aboutTraffic({ state }) {
  return state.vehicles.filter(({ traffic }) => traffic?.blocked).map((vehicle) =>
    urgent(`is blocked: ${vehicle.traffic.reason ?? "it finds no way"}.`, "vehicle", vehicle, ["send"]));
}

function aboutChargers({ state }) {
  return state.failed_chargers.map((id) => urgent("has failed to charge a vehicle.", "place", { id }, ["open"]));
}

function aboutClosures({ closures }) {
  return [...closures.values()].map((closure) =>
    ({ text: `is ${closureText(closure)}`, kind: closure.edge ? "aisle" : "place", subject: closure.subject, commands: ["open"] }));
}

// These can be many at once, so one item stands for each kind.
function aboutDelays({ state, waiting }) {
  const first = (kind, [subject, ...others], text) =>
    subject && { text: text + (others.length ? `, like ${others.length} more.` : "."), kind, subject, commands: [] };
  const overdue = waiting.filter((job) => job.wait_s >= state.long_wait_s && !job.needs_person);
  return [
    first("job", overdue, `has waited for over ${span(state.long_wait_s)}`),
    first("vehicle", state.vehicles.filter((each) => each.status === "lost" && !each.disabled), "has fallen silent"),
  ];
}

const SOURCES = [aboutDaemon, aboutJobs, aboutVehicles, aboutTraffic, aboutChargers, aboutDelays, aboutClosures];
const NOUNS = { job: "Job ", vehicle: "Vehicle ", aisle: "Aisle ", place: "" };

export function showAlarm(text) {
  Object.assign(byId("alarm"), { textContent: text, hidden: !text });
}

export function showBanner(site) {
  const items = SOURCES.flatMap((source) => source(site)).filter(Boolean);
  const row = ({ isUrgent, text, kind, subject, commands }) => element(
    "li", isUrgent ? "urgent" : "",
    element("p", "", ...(kind === "site" ? [] : [link(kind, subject.id, NOUNS[kind] + (subject.name ?? subject.id)), " "]), text),
    commandButtons(site, kind, subject, commands),
  );
  const count = items.filter((item) => item.isUrgent).length;
  document.title = `${count ? `(${count}) ` : ""}${site.state.site} · dispatcher`;
  patch(byId("attention"), [
    items.length > 3 && element("li", "count", `${items.length} things to look at; scroll for the rest.`),
    ...items.slice(0, MOST_ITEMS).map(row),
    items.length > MOST_ITEMS && element("li", "", `The tables have the other ${items.length - MOST_ITEMS}.`),
  ]);
}
