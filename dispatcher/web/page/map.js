// The map: redraws the layers that have changed, and finds what was clicked.

import { byId } from "./dom.js";
import { drawRoads, drawVehicles, drawWork, jobPoint } from "./draw.js";
import { View } from "./view.js";

const SETTLE_MS = 150;
const QUICK_DRAW_MS = 8;
const REACH_PX = matchMedia("(pointer: coarse)").matches ? 18 : 12;

function gapToLine([x, y], [x1, y1], [x2, y2]) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const share = Math.max(0, Math.min(1, ((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(x1 + share * dx - x, y1 + share * dy - y);
}

export class SiteMap {
  #site = null;
  #choice = null;
  #drawn = { scale: 1, left: 0, top: 0, costMs: 0 };
  #viewChangedMs = 0;
  #stale = { roads: true, work: true, vehicles: true };
  #view = new View(() => {
    this.#viewChangedMs = performance.now();
    this.#stale = { roads: true, work: true, vehicles: true };
  });

  // `onClick` gets the kind and the id of what was clicked, or null.
  constructor(onClick) {
    const view = this.#view;
    new ResizeObserver(() => this.#resize()).observe(byId("map"));
    view.listen(byId("vehicles"), (x, y) => this.#site && onClick(this.#thingAt(x, y) ?? this.#aisleAt(x, y)));
    byId("zoom-in").onclick = () => view.zoom(1.5);
    byId("zoom-out").onclick = () => view.zoom(1 / 1.5);
    byId("fit").onclick = () => this.#fit();
    byId("routes").onchange = () => (this.#stale.work = true);
    byId("floor").onchange = ({ target }) => {
      this.#site.floor = target.value;
      this.#fit();
    };
    requestAnimationFrame((nowMs) => this.#frame(nowMs));
  }

  show(site, choice) {
    if (site !== this.#site) {
      this.#site = site;
      byId("floor").replaceChildren(...site.floors.map((floor) => new Option(floor, floor)));
      byId("floor").hidden = site.floors.length < 2;
      this.#resize();
    }
    this.#choice = choice;
    this.#stale.work = this.#stale.vehicles = true;
  }

  bringIntoView(choice) {
    const site = this.#site, point = site.positionOf(choice);
    if (!point) return;
    if (!site.isShown(point)) byId("floor").value = site.floor = point.floor;
    if (!this.#view.isFitted || site.floors.length > 1) this.#view.centre(point);
  }

  #resize() {
    const { width, height } = byId("map").getBoundingClientRect();
    Object.assign(this.#view, { width, height });
    if (this.#view.isFitted) this.#fit();
    else this.#view.onChange();
  }

  #fit() {
    if (this.#site) this.#view.fit(this.#site.nodes.filter((node) => this.#site.isShown(node)));
  }

  #pixel(point) {
    return this.#site.isShown(point) ? [this.#view.x(point), this.#view.y(point)] : [-99, -99];
  }

  // A further click on the same spot goes on to the next thing there.
  #thingAt(x, y) {
    const site = this.#site, choice = this.#choice;
    const within = (things) => things
      .map(({ point, ...thing }) => ({ ...thing, gapPx: Math.hypot(point[0] - x, point[1] - y) }))
      .filter(({ gapPx }) => gapPx <= REACH_PX)
      .sort((a, b) => a.gapPx - b.gapPx);
    const near = [
      ...within([
        ...[...site.vehicles.values()].map(({ id, at }) => ({ kind: "vehicle", id, point: this.#pixel(at) })),
        ...site.waiting.map((job) => ({ kind: "job", id: job.id, point: jobPoint(site, this.#view, job) ?? [-99, -99] })),
      ]),
      ...within(site.stations.map((station) => ({ kind: "place", id: station.id, point: this.#pixel(station) }))),
    ];
    return near[(near.findIndex(({ kind, id }) => kind === choice?.kind && id === choice.id) + 1) % near.length];
  }

  #aisleAt(x, y) {
    let [nearest, leastPx] = [null, REACH_PX];
    for (const edge of this.#site.edges) {
      if (!this.#site.isShown(edge.from) || !this.#site.isShown(edge.to)) continue;
      const line = (edge.curve ?? [edge.from, edge.to]).map((point) => [this.#view.x(point), this.#view.y(point)]);
      for (let i = 1; i < line.length; i++) {
        const gapPx = gapToLine([x, y], line[i - 1], line[i]);
        if (gapPx < leastPx) [nearest, leastPx] = [edge, gapPx];
      }
    }
    return nearest && { kind: "aisle", id: this.#site.aisle(nearest.from.id, nearest.to.id).id };
  }

  #drawStillLayers(nowMs) {
    const view = this.#view, drawn = this.#drawn, stale = this.#stale;
    // While a large site is dragged, its last picture is moved instead of being drawn again.
    const isDragged = stale.roads && drawn.costMs > QUICK_DRAW_MS && nowMs - this.#viewChangedMs < SETTLE_MS;
    const growth = view.scale / drawn.scale;
    const shift = `translate(${view.left - growth * drawn.left}px, ${view.top - growth * drawn.top}px)`;
    byId("roads").style.transform = byId("work").style.transform = isDragged ? `${shift} scale(${growth})` : "";
    if (isDragged) return;
    const beganMs = performance.now();
    drawWork(byId("work"), this.#site, view, this.#choice, byId("routes").checked);
    if (stale.roads) {
      drawRoads(byId("roads"), this.#site, view);
      this.#drawn = { scale: view.scale, left: view.left, top: view.top, costMs: performance.now() - beganMs };
    }
    stale.roads = stale.work = false;
  }

  #frame(nowMs) {
    requestAnimationFrame((nextMs) => this.#frame(nextMs));
    if (!this.#site) return;
    if (this.#stale.roads || this.#stale.work) this.#drawStillLayers(nowMs);
    if (this.#site.glide(nowMs) || this.#stale.vehicles) drawVehicles(byId("vehicles"), this.#site, this.#view, this.#choice);
    this.#stale.vehicles = false;
  }
}
