// The tables of vehicles and jobs. Only one page of rows is in the document, however large the site is.

import { get, urlOf } from "./api.js";
import { byId, element, patch } from "./dom.js";
import { CLOSED, STATUSES, ageColor, ageSteps, jobState, localTime, percent, span, vehicleState } from "./look.js";
import { link, mark } from "./widgets.js";

const PAGE_ROWS = 50;
const FINISHED_FRESH_MS = 10_000;
const NATURAL = new Intl.Collator(undefined, { numeric: true });

// A column sorts by `value` and shows `cell`, or else that value. On a phone, one that `isExtra` is hidden.
const column = (title, value, cell = value, isExtra = false) => ({ title, value, cell, isExtra });
const extra = (title, value, cell) => column(title, value, cell, true);
const marked = (sign, text) => element("span", "", sign, text);

const needsPerson = (each) => Boolean(each.needs_person);
const jobColor = (job, site) =>
  job.needs_person ? CLOSED : job.state === "started" ? STATUSES.working.color : ageColor(ageSteps(site.state), job);
const JOB = column("Job", (job) => job.id, (job) => link("job", job.id));
const MOVE = column("Move", (job) => (job.dropoff === null ? job.pickup : `${job.pickup} → ${job.dropoff}`));
const VEHICLE = extra("Vehicle", (job) => job.vehicle, (job) => link("vehicle", job.vehicle));
const WAITED = extra("Waited", (job) => job.wait_s, (job) => span(job.wait_s));
const DESCRIPTION = extra("Description", (job) => job.description);
const REASON = extra("Reason", (each) => each.traffic?.reason ?? each.reason);

const finished = { jobs: [], query: null, askedMs: 0, isAsking: false };

// `order` is how the rows stand until a column's title is clicked.
const TABLES = {
  vehicles: {
    title: "Vehicles",
    rows: (site) => site.state.vehicles,
    words: (each) => [each.id, each.job, each.node, vehicleState(each)],
    order: (a, b) => needsPerson(b) - needsPerson(a) || NATURAL.compare(a.id, b.id),
    columns: [
      column("Vehicle", (each) => each.id, (each) => link("vehicle", each.id)),
      column("Status", vehicleState, (each) => marked(mark("", STATUSES[each.status].color), vehicleState(each))),
      column("Job", (each) => each.job, (each) => link("job", each.job)),
      extra("Node", (each) => each.node),
      column("Battery", (each) => each.battery_pct, (each) => percent(each.battery_pct)),
      REASON,
    ],
  },
  jobs: {
    title: "Open jobs",
    rows: (site) => site.state.jobs,
    words: (job) => [job.id, job.pickup, job.dropoff, job.vehicle, job.description, job.requester, jobState(job)],
    order: (a, b) => needsPerson(b) - needsPerson(a) || (a.state === "started") - (b.state === "started") || b.wait_s - a.wait_s,
    columns: [
      JOB,
      column("State", jobState, (job, site) => marked(mark("job", jobColor(job, site)), jobState(job))),
      MOVE, VEHICLE, WAITED, DESCRIPTION, REASON,
    ],
  },
  finished: {
    title: "Finished",
    rows: () => finished.jobs,
    columns: [
      JOB, column("State", jobState), MOVE, VEHICLE,
      column("Ended", (job) => job.time, (job) => localTime(job.time)),
      WAITED, DESCRIPTION, REASON,
    ],
  },
  places: {
    title: "Places",
    rows: (site, query) => site.placesLike(query, 1000),
    columns: [
      column("Place", (place) => place.id, (place) => link("place", place.id)),
      column("Kind", (place) => ({ work: "station" })[place.kind] ?? place.kind ?? "node"),
      column("State", (place, site) => (site.closureOf(place) ? "closed" : "open")),
    ],
  },
};

let shown = { name: "vehicles", sortBy: null, direction: 1, page: 0 };
const query = () => byId("search").value.trim();

function matching(table, site) {
  const sought = query().toLowerCase(), rows = table.rows(site, query());
  if (!sought || !table.words) return [...rows];
  return rows.filter((row) => table.words(row).some((word) => word?.toLowerCase().includes(sought)));
}

function sorted(table, rows, site) {
  if (shown.sortBy === null) return table.order ? rows.sort(table.order) : rows;
  const { value } = table.columns[shown.sortBy];
  const compare = (a, b) => (typeof a === "number" ? a - b : NATURAL.compare(a, b));
  return rows
    .map((row) => [value(row, site), row])
    .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : shown.direction * compare(a, b)))
    .map(([, row]) => row);
}

// The journal is asked only while this table is shown.
async function askFinished() {
  const isFresh = finished.query === query() && performance.now() - finished.askedMs < FINISHED_FRESH_MS;
  if (isFresh || finished.isAsking) return;
  Object.assign(finished, { isAsking: true, query: query() });
  const found = await get(`api/jobs?state=finished&limit=200&q=${encodeURIComponent(finished.query)}`).catch(() => null);
  Object.assign(finished, { isAsking: false, askedMs: performance.now(), jobs: found?.jobs ?? finished.jobs });
}

function footer(count) {
  const first = shown.page * PAGE_ROWS, last = Math.min(count, first + PAGE_ROWS);
  const turn = (text, by, disabled) => count > PAGE_ROWS && element("button", { "data-turn": by, disabled }, text);
  const csv = urlOf(`api/jobs.csv?state=finished&q=${encodeURIComponent(query())}`);
  const nothing = query() ? "Nothing here matches. Enter looks up a whole id." : "There are none.";
  return element(
    "div", "pager",
    element("span", "faint", count ? `${first + 1}–${last} of ${count.toLocaleString("en")}` : nothing),
    turn("Previous", -1, first === 0), turn("Next", 1, last === count),
    shown.name === "finished" && element("a", { href: csv, download: "jobs.csv" }, "All finished jobs as CSV"),
  );
}

export function showTables(site) {
  if (shown.name === "finished") askFinished();
  const table = TABLES[shown.name];
  const found = new Map(Object.values(TABLES).filter((each) => each.words || each === table).map((each) => [each, matching(each, site)]));
  const rows = sorted(table, found.get(table), site);
  shown.page = Math.max(0, Math.min(shown.page, Math.ceil(rows.length / PAGE_ROWS) - 1));
  patch(byId("tabs"), Object.entries(TABLES).map(([name, each]) => element(
    "button", { "data-table": name, "aria-pressed": String(name === shown.name) },
    each.title, each.words && element("span", "faint", ` ${found.get(each).length.toLocaleString("en")}`),
  )));
  const heading = ({ title, isExtra }, index) => element(
    "th", { class: isExtra && "extra", "aria-sort": index === shown.sortBy && (shown.direction > 0 ? "ascending" : "descending") },
    element("button", { "data-sort": index }, title),
  );
  const line = (row) => element(
    "tr", needsPerson(row) ? "urgent" : "",
    ...table.columns.map(({ cell, isExtra }) => element("td", isExtra ? "extra" : "", cell(row, site))),
  );
  patch(byId("table"), [
    element(
      "table", { "aria-label": table.title },
      element("thead", "", element("tr", "", ...table.columns.map(heading))),
      element("tbody", "", ...rows.slice(shown.page * PAGE_ROWS, (shown.page + 1) * PAGE_ROWS).map(line)),
    ),
    footer(rows.length),
  ]);
}

// Takes the `dataset` of a button of the tables.
export function steerTables({ table, sort, turn }) {
  if (table) [shown, finished.query] = [{ name: table, sortBy: null, direction: 1, page: 0 }, null];
  if (sort) Object.assign(shown, { sortBy: +sort, direction: shown.sortBy === +sort ? -shown.direction : 1, page: 0 });
  if (turn) [shown.page, byId("table").scrollTop] = [shown.page + Number(turn), 0];
}
