// Asks for the state, one request at a time, and redraws what has changed.

import { drawRoads, drawVehicles, drawWork, jobPoint } from "./draw.js";
import { byId, showAlarm, showDetail, showHeadline, showLegend, showLists } from "./panel.js";
import { Site } from "./site.js";
import { View } from "./view.js";

const POLL_MS = 520;
const PATIENCE_MS = 15_000;
const SETTLE_MS = 150;
const QUICK_DRAW_MS = 8;
const REACH_PX = 14;

let site = null;
let choice = null;
let drawn = { scale: 1, left: 0, top: 0, costMs: 0 };
let viewChangedMs = 0;
const stale = { roads: true, work: true, vehicles: true };
const view = new View(() => {
  viewChangedMs = performance.now();
  Object.assign(stale, { roads: true, work: true, vehicles: true });
});

async function ask(path) {
  // A page opened as http://user:token@host/ may not repeat that in a request.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

function fit() {
  view.fit(site.nodes.filter((node) => site.isShown(node)));
}

function showPanel() {
  if (!site) return;
  showLists(site, byId("search").value.trim());
  showDetail(site, choice);
}

async function askStory() {
  const asked = choice;
  if (asked?.kind === "job") asked.told = await ask(`api/job?id=${encodeURIComponent(asked.id)}`);
}

function choose(kind, id) {
  choice = kind ? { kind, id } : null;
  stale.work = stale.vehicles = true;
  showPanel();
  askStory().then(showPanel, () => {});
}

function goTo(kind, id) {
  choose(kind, id);
  const point = site.positionOf(choice);
  if (!point) return;
  if (!site.isShown(point)) byId("floor").value = site.floor = point.floor;
  if (view.isFitted && site.floors.length < 2) return;
  view.centre(point);
}

// A further click on the same spot goes on to the next thing there.
function clickAt(x, y) {
  if (!site) return;
  const vehicles = [...site.vehicles.values()].filter(({ at }) => site.isShown(at));
  const near = [
    ...vehicles.map(({ id, at }) => ({ kind: "vehicle", id, point: [view.x(at), view.y(at)] })),
    ...site.waiting.map((job) => ({ kind: "job", id: job.id, point: jobPoint(site, view, job) ?? [-99, -99] })),
  ]
    .map((each) => ({ ...each, gapPx: Math.hypot(each.point[0] - x, each.point[1] - y) }))
    .filter(({ gapPx }) => gapPx <= REACH_PX)
    .sort((a, b) => a.gapPx - b.gapPx);
  const next = near[(near.findIndex(({ kind, id }) => kind === choice?.kind && id === choice.id) + 1) % near.length];
  choose(next?.kind, next?.id);
}

async function refresh() {
  const state = await ask("api/state");
  // A daemon that has restarted may have another layout.
  if (state.start_id !== site?.state.start_id) {
    site = new Site(await ask("api/layout"));
    byId("floor").replaceChildren(...site.floors.map((floor) => new Option(floor, floor)));
    byId("floor").hidden = site.floors.length < 2;
    if (view.isFitted) fit();
    stale.roads = true;
  }
  site.update(state, performance.now());
  stale.work = stale.vehicles = true;
  showHeadline(site);
  showLegend(site);
  await askStory();
  showPanel();
}

async function poll() {
  if (!document.hidden) {
    await refresh().catch((error) => showAlarm(`The daemon does not answer (${error.message}); this picture is old.`));
  }
  setTimeout(poll, POLL_MS);
}

function drawStillLayers(nowMs) {
  // While a large site is dragged, its last picture is moved instead of being drawn again.
  const isDragged = stale.roads && drawn.costMs > QUICK_DRAW_MS && nowMs - viewChangedMs < SETTLE_MS;
  const growth = view.scale / drawn.scale;
  const shift = `translate(${view.left - growth * drawn.left}px, ${view.top - growth * drawn.top}px)`;
  byId("roads").style.transform = byId("work").style.transform = isDragged ? `${shift} scale(${growth})` : "";
  if (isDragged) return;
  const beganMs = performance.now();
  drawWork(byId("work"), site, view, choice, byId("routes").checked);
  if (stale.roads) {
    drawRoads(byId("roads"), site, view);
    drawn = { scale: view.scale, left: view.left, top: view.top, costMs: performance.now() - beganMs };
  }
  stale.roads = stale.work = false;
}

function frame(nowMs) {
  requestAnimationFrame(frame);
  if (!site) return;
  if (stale.roads || stale.work) drawStillLayers(nowMs);
  if (site.glide(nowMs) || stale.vehicles) drawVehicles(byId("vehicles"), site, view, choice);
  stale.vehicles = false;
}

new ResizeObserver(([{ contentRect: { width, height } }]) => {
  Object.assign(view, { width, height });
  if (site && view.isFitted) fit();
  else view.onChange();
}).observe(byId("map"));
view.listen(byId("vehicles"), clickAt);
byId("zoom-in").onclick = () => view.zoom(1.5);
byId("zoom-out").onclick = () => view.zoom(1 / 1.5);
byId("fit").onclick = () => site && fit();
byId("routes").onchange = () => (stale.work = true);
byId("floor").onchange = ({ target }) => {
  site.floor = target.value;
  fit();
};
byId("search").oninput = showPanel;
byId("search").onkeydown = ({ key, target }) => {
  const id = target.value.trim();
  if (key === "Enter" && site && id) goTo(site.vehicles.has(id) ? "vehicle" : "job", id);
};
document.querySelector("aside").onclick = ({ target }) => {
  const { kind, id } = target.closest("[data-kind]")?.dataset ?? {};
  if (kind) goTo(kind, id);
};
poll();
requestAnimationFrame(frame);
