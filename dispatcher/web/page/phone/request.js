// A requester's page: a form that orders a move, and the moves that were ordered.

import { byId, element, patch, randomId } from "../dom.js";
import { Connection, stored, token } from "./connection.js";
import { field, placeInput, showNotices } from "./parts.js";
import { loadWords, say, saySpan, sayTime } from "./words.js";

const MOST_ENDED = 10;
const LONGEST_QUERY = 6000; // the server takes no longer address
const EXPLAIN_AFTER_MS = 60_000;
const NAME = `moves.${token.slice(0, 6)}`;
const isOpen = (move) => ["unsent", "queued", "assigned", "started"].includes(move.state);

// The moves that this browser has seen, the newest first. Only the open ones are asked about.
const moves = stored(NAME, []);
let latest = null; // the daemon's last answer
let formSite = null;
let refusedCancel = false;

const connection = new Connection(NAME, { poll, take, show });

function poll() {
  const query = new URLSearchParams(moves.get().filter(isOpen).map(({ id }) => ["id", id]));
  return { path: `moves?${String(query).slice(0, LONGEST_QUERY)}` };
}

function keep(changed, others = moves.get()) {
  const all = [...new Map([...others, ...changed].map((move) => [move.id, move])).values()];
  const newestBy = (key) => (a, b) => new Date(b[key]) - new Date(a[key]);
  moves.set([...all.filter(isOpen).sort(newestBy("requested")), ...all.filter((move) => !isOpen(move)).sort(newestBy("time")).slice(0, MOST_ENDED)]);
}

function take({ path, body }, status, answer) {
  const move = body && moves.get().find(({ id }) => id === body.id);
  if (!body && status === 200) {
    latest = answer;
    keep(answer.moves, moves.get().filter((each) => !isOpen(each) || each.state === "unsent"));
  } else if (path === "moves/new" && move) {
    keep([{ ...move, state: answer.job?.state ?? "rejected", reason: answer.error ?? answer.job.reason }]);
  } else if (status === 404 && move) {
    keep([{ ...move, state: "cancelled" }]); // it was cancelled before it was sent
  } else if (path === "moves/cancel") {
    refusedCancel = status === 409;
    if (move && answer.job) keep([{ ...move, state: answer.job.state, is_cancelling: answer.ok }]);
  }
}

function progress(move) {
  const { state, vehicle, eta_s, not_before } = move;
  if (!isOpen(move)) return say(`move_${state}`, { time: sayTime(move.time) });
  const isCancelUnsent = connection.unsent.some(({ path, body }) => path === "moves/cancel" && body.id === move.id);
  if (move.is_cancelling || isCancelUnsent) return say("move_cancelling");
  if (move.needs_person) return say("move_needs_person");
  if (state === "unsent") return say("move_unsent");
  if (state === "queued") {
    if (not_before && new Date(not_before) > new Date(latest?.time ?? Date.now())) return say("move_later", { time: sayTime(not_before) });
    return latest?.usual_wait_s ? say("move_queued_usually", { span: saySpan(latest.usual_wait_s) }) : say("move_queued");
  }
  if (!eta_s || !latest || connection.trouble) return say(`move_${state}`, { vehicle });
  return say(`move_${state}_eta`, { vehicle, span: saySpan(eta_s), time: sayTime(Date.parse(latest.time) + 1000 * eta_s) });
}

function card(move) {
  const mayCancel = isOpen(move) && move.state !== "started" && !move.is_cancelling;
  const waitedMs = Date.parse(latest?.time) - Math.max(Date.parse(move.requested), Date.parse(move.not_before ?? move.requested));
  const isLate = move.state === "queued" && waitedMs > EXPLAIN_AFTER_MS;
  const hasCause = move.reason && (isLate || move.needs_person || ["rejected", "failed"].includes(move.state));
  return element(
    "article", { class: move.needs_person ? "failed" : move.state, "data-id": move.id },
    element("h3", "", [move.pickup, move.dropoff].filter(Boolean).join(" → ")),
    move.description && element("p", "description", move.description),
    element("p", "progress", progress(move)),
    hasCause && element("p", { class: "faint", lang: "en" }, move.reason),
    element("div", "row", element("span", "faint", move.id), mayCancel && element("button", { "data-cancel": move.id }, say("cancel"))),
  );
}

// It is built only when the places or the language change, and keeps what was entered.
function buildForm() {
  const form = byId("order"), entered = new FormData(form);
  const place = (name) => field(say(name), ...placeInput(formSite, name, ({ kind }) => kind === "work"));
  form.replaceChildren(
    element("h2", "", say("new_move")),
    element("div", "row", place("pickup"), place("dropoff")),
    field(say("description"), element("input", { name: "description", maxlength: 1000, autocomplete: "off" })),
    element(
      "div", "row",
      field(say("weight_kg"), element("input", { name: "weight_kg", type: "number", min: 0, max: 1e9, step: "any", inputmode: "decimal" })),
      field(say("when"), element("select", { name: "when" }, new Option(say("now"), "now"), new Option(say("later"), "later"))),
    ),
    field(say("not_before"), element("input", { name: "not_before", type: "datetime-local" })),
    element("button", "main", say("order")),
  );
  for (const [name, value] of entered) form.elements[name].value = value;
  fitForm();
}

function fitForm() {
  const { when, not_before: time } = byId("order").elements;
  time.required = when.value === "later";
  time.disabled = time.parentElement.hidden = !time.required;
  time.setCustomValidity(new Date(time.value) < Date.now() - 60_000 ? say("time_has_passed") : "");
}

function show() {
  const isInvalid = connection.trouble === "link_invalid", known = isInvalid ? [] : moves.get();
  document.title = byId("name").textContent = latest?.requester ?? (connection.trouble ? "dispatcher" : say("connecting"));
  showNotices(connection, refusedCancel && ["stop", say("cancel_too_late")]);
  if (connection.site !== formSite) {
    formSite = connection.site;
    buildForm();
  }
  byId("order").hidden = isInvalid || !formSite;
  patch(byId("moves"), [known.length > 0 && element("h2", "", say("your_moves")), ...known.map(card)]);
}

byId("order").onchange = fitForm;
byId("order").onsubmit = (event) => {
  event.preventDefault();
  const { pickup, dropoff, description, weight_kg: weight, not_before: time } = Object.fromEntries(new FormData(event.target));
  const body = {
    id: `R-${randomId(8)}`, pickup, dropoff: dropoff === pickup ? null : dropoff, description: description.trim() || null,
    weight_kg: weight ? Number(weight) : null, not_before: time ? new Date(time).toISOString() : null,
  };
  const now = new Date().toISOString();
  keep([{ ...body, state: "unsent", requested: now, time: now }]);
  event.target.reset(); // so that a double tap orders one move
  fitForm();
  refusedCancel = false;
  connection.add({ path: "moves/new", body });
  byId("moves").querySelector(`[data-id="${body.id}"]`).scrollIntoView({ block: "nearest" });
};
byId("moves").onclick = ({ target }) => {
  const id = target.dataset.cancel;
  if (id && confirm(say("confirm_cancel"))) connection.add({ path: "moves/cancel", body: { id } }, ({ body }) => body.id === id);
};

await loadWords(() => {
  if (formSite) buildForm();
  show();
});
show();
connection.start();
