// A driver's page. It shows the daemon's last answer as it will be once the unsent taps have arrived.

import { byId, element, patch } from "../dom.js";
import { Connection, send } from "./connection.js";
import { field, placeInput, showNotices } from "./parts.js";
import { wayPicture } from "./way.js";
import { loadWords, say, saySpan } from "./words.js";

const VEHICLE = decodeURIComponent(location.pathname.split("/").at(-1));
const PATH = `drive/${encodeURIComponent(VEHICLE)}`;
const CAUSES = ["no_load", "unsuitable", "blocked", "vehicle", "other"];
const MOST_WAY_NODES = 14;
// The next button takes the place of the last, so a double tap must not press both.
const LOCK_MS = 900;

// For each step, its buttons as [action, words], the main one first.
const BUTTONS = {
  locate: [["locate", "confirm"]],
  idle: [["break", "take_break"], ["ask_place", "correct_place"]],
  break: [["resume", "end_break"]],
  sent: [["reach", "arrived"], ["break", "take_break"]],
  charging: [["resume", "end_break"]],
  offered: [["accept", "accept"], ["ask_cause", "cannot"], ["break", "take_break"]],
  accepted: [["arrived", "arrived"], ["ask_cause", "cannot"]],
  recalled: [["release", "understood"], ["arrived", "have_load"]],
  started: [["done", "done"], ["ask_cause", "cannot"]],
  held: [["arrived", "carry_on"], ["done", "done"]],
  cause: [...CAUSES.map((cause) => [`cannot:${cause}`, `cause_${cause}`]), ["back", "back"]],
  correct: [["locate", "confirm"], ["back", "back"]],
};
const NEXT_STEPS = { accept: "accepted", arrived: "started", done: "idle", release: "idle", break: "break", resume: "idle", locate: "idle" };

let view = null; // the daemon's last answer
let viewMs = 0;
let question = null; // "cause" or "correct", in place of the step's own buttons
let news = null; // what has happened to a job without the driver: [words, values]
let shown = { key: null, sinceMs: 0 };
let sound = null;

const connection = new Connection(PATH, { poll: () => ({ path: PATH, body: { action: "poll" } }), take, show });

function take({ body }, status, answer) {
  if (status !== 200) {
    const key = status === 422 ? "unknown_place" : !body.job ? "not_done" : body.action === "accept" ? "offer_gone" : "job_gone";
    // The view is older than the tap, and must not come back while the next is fetched.
    if (body.job && body.job === view?.job?.id) view = { ...view, step: "idle", job: null };
    news = [key, { job: body.job }];
    return alertDriver();
  }
  const [before, now] = [view?.job, answer.job];
  const isOwnDoing = [body, ...connection.unsent.map((each) => each.body)].some(({ job }) => job && job === before?.id);
  if (before && before.id !== now?.id && view.step !== "offered" && !isOwnDoing) news = ["job_gone", { job: before.id }];
  if (before && before.id === now?.id && String(before.stops) !== String(now.stops)) news = ["job_changed", {}];
  const summary = (each) => String([each?.step, each?.job?.id, each?.job?.stops, each?.place, each?.notice]);
  const callsForDriver = now || before || answer.step === "sent" || answer.notice === "paused";
  if (callsForDriver && summary(answer) !== summary(view) && !isOwnDoing) alertDriver();
  [view, viewMs] = [answer, performance.now()];
}

function afterTap(state, { action, job, place }) {
  if (job && job !== state.job?.id) return state;
  const step = NEXT_STEPS[action] ?? (["started", "held"].includes(state.step) ? "held" : "idle");
  return { ...state, step, node: place ?? state.node, job: step === "idle" || step === "break" ? null : state.job };
}

const expected = () => view && connection.unsent.map(({ body }) => body).reduce(afterTap, view);

function alertDriver() {
  if (!sound) return; // a browser allows neither before the first tap
  navigator.vibrate?.([300, 150, 300]);
  const tone = new OscillatorNode(sound, { frequency: 880 });
  tone.connect(sound.destination);
  tone.start();
  tone.stop(sound.currentTime + 0.4);
}

function way(route, name) {
  const half = MOST_WAY_NODES / 2;
  const names = route.length > MOST_WAY_NODES ? [...route.slice(0, half), "…", ...route.slice(-half)] : route;
  return route.length > 1 && element("section", "way", wayPicture(connection.site, route, name), element("p", "faint", names.join(" → ")));
}

const stop = (role, place, isNext) => element("div", isNext ? "stop next" : "stop", element("span", "", say(role)), element("strong", "", place));

function aboutJob({ step, job, route, loaded_route }) {
  const { stops } = job, isLoaded = step === "started" || step === "held";
  const roleOf = (index) => (stops.length === 1 ? "work_at" : index === 0 ? "pickup" : index === stops.length - 1 ? "dropoff" : "via");
  const facts = [job.weight_kg && say("weight", { kg: job.weight_kg.toLocaleString() }), job.requester && say("ordered_by", job), job.id];
  return [
    ...stops.map((place, index) => stop(roleOf(index), place, step !== "recalled" && (stops.length === 1 || isLoaded === index > 0))),
    job.description && element("p", "description", job.description),
    element("p", "faint", facts.filter(Boolean).join(" · ")),
    step !== "recalled" && (isLoaded ? way(loaded_route, stops.at(-1)) : way(route, stops[0])),
  ];
}

function aboutStep(step, state) {
  if (step === "cause") return [];
  if (step === "locate" || step === "correct") {
    return [connection.site && field(say("nearest_place"), ...placeInput(connection.site, "place"))];
  }
  if (state.job) return aboutJob(state);
  if (step === "sent") return [stop("go_to", state.place, true), way(state.route, state.place)];
  const place = connection.site?.stations.find(({ node }) => node === state.node)?.id ?? state.node;
  return step === "idle" ? [element("p", "", say("keep_screen_on")), place && element("p", "faint", say("you_are_at", { place }))] : [];
}

function show() {
  const state = expected(), left = state && saySpan(Math.max(0, state.seconds_left - (performance.now() - viewMs) / 1000));
  const isUnconfirmed = connection.trouble && state?.step === "accepted" && view.step === "offered";
  showNotices(
    connection,
    state?.notice && [["paused", "cut_off"].includes(state.notice) ? "stop" : "info", say(state.notice, { left })],
    isUnconfirmed && ["warning", say("accept_unconfirmed")],
    news && ["stop", say(...news)],
  );
  if (!state || connection.trouble === "link_invalid") {
    patch(byId("task"), [!connection.trouble && element("h2", "", say("connecting"))]);
    return patch(byId("buttons"), []);
  }
  const key = String([state.step, state.job?.id]);
  if (key !== shown.key) {
    [shown, question] = [{ key, sinceMs: performance.now() }, null];
    setTimeout(show, LOCK_MS + 20);
  }
  const step = question ?? state.step, disabled = performance.now() - shown.sinceMs < LOCK_MS;
  document.body.className = step;
  // A place that is being chosen must not be drawn again under the finger.
  if (!(byId("task").contains(document.activeElement) && ["locate", "correct"].includes(step))) {
    const title = element("h2", "", say(`step_${step}`), step === "offered" && element("small", "", say("time_left", { left })));
    patch(byId("task"), [title, ...aboutStep(step, state)]);
  }
  const isMain = (index) => index === 0 && step !== "idle" && step !== "cause";
  patch(byId("buttons"), BUTTONS[step].map(([action, words], index) =>
    element("button", { class: isMain(index) && "main", "data-action": action, disabled }, say(words))));
}

const placeChosen = () => document.querySelector("[name=place]");

function tap(action, cause) {
  const { job, place } = expected();
  const add = (body, replaces) => connection.add({ path: PATH, body }, replaces);
  if (action === "reach") return add({ action: "locate", place });
  if (action === "locate") return add({ action, place: placeChosen().value });
  if (action === "break" || action === "resume") return add({ action });
  // Steps that arrive at once would teach the daemon that the work takes no time, so only the last is sent.
  // The steps round a `cannot` are all sent, since they tell whether the load was on the vehicle by then.
  const hasCannot = action === "cannot" || connection.unsent.some(({ body }) => body.job === job.id && body.action === "cannot");
  const isOvertaken = ({ body }) => !hasCannot && body.job === job.id && ["accept", "arrived"].includes(body.action);
  return add({ action, job: job.id, cause, stops: ["arrived", "done"].includes(action) ? job.stops : undefined }, isOvertaken);
}

function keepScreenOn() {
  navigator.wakeLock?.request().catch(() => {}); // browsers have it only over HTTPS
}

byId("buttons").onclick = ({ target }) => {
  const [action, cause] = target.dataset.action?.split(":") ?? [];
  if (!action || (action === "locate" && !placeChosen()?.reportValidity())) return;
  [question, news] = [{ ask_cause: "cause", ask_place: "correct" }[action] ?? null, null];
  if (question) shown.sinceMs = performance.now();
  else if (action !== "back") tap(action, cause);
  setTimeout(show, LOCK_MS + 20);
  show();
};
addEventListener("click", () => {
  if (!sound) keepScreenOn();
  sound ??= new AudioContext();
  sound.resume();
});
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) keepScreenOn();
  else if (!connection.unsent.length) send({ path: PATH, body: { action: "away" } }, { keepalive: true }).catch(() => {});
});

document.title = byId("name").textContent = VEHICLE;
await loadWords(show);
show();
connection.start();
