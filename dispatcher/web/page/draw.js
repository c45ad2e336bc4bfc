// Three layers: roads (redrawn when the view changes), work (with each state) and vehicles (every frame).

import { BACKGROUND, CLOSED, STATION_COLORS, STATUSES, WAITS, ageColor, ageSteps } from "./look.js";

const FONT = '11px system-ui, "Liberation Sans", sans-serif';
const SEGMENTS_PER_STROKE = 64; // one huge path is far slower to fill than many small ones
const MOST_LABELS = 250;
const JOB_LIFT_PX = 15;
const SPOT_PX = 6; // vehicles closer together than this hide each other

function cleared(canvas, view) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [Math.round(view.width * ratio), Math.round(view.height * ratio)];
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  return Object.assign(pen, { font: FONT, textAlign: "center", lineJoin: "round", globalAlpha: 1 });
}

function strokeAll(pen, segments) {
  for (let start = 0; start < segments.length; start += SEGMENTS_PER_STROKE) {
    pen.beginPath();
    for (const [x1, y1, x2, y2] of segments.slice(start, start + SEGMENTS_PER_STROKE)) {
      pen.moveTo(x1, y1);
      pen.lineTo(x2, y2);
    }
    pen.stroke();
  }
}

// Leaves out a label that would cover an earlier one.
function labeller(pen, color) {
  const taken = [];
  return (text, x, y) => {
    if (taken.length >= MOST_LABELS) return;
    const short = text.length > 24 ? `${text.slice(0, 23)}…` : text;
    const half = 3.2 * short.length + 3;
    if (taken.some(([a, b, other]) => Math.abs(b - y) < 13 && Math.abs(a - x) < half + other)) return;
    taken.push([x, y, half]);
    pen.save(); // an outline keeps it legible over a road, or over a label of another layer
    Object.assign(pen, { strokeStyle: BACKGROUND, lineWidth: 5 }).strokeText(short, x, y);
    pen.restore();
    pen.fillStyle = color;
    pen.fillText(short, x, y);
  };
}

function roadsInView(site, view) {
  const segments = [];
  const add = (from, to, oneWay) => {
    const x1 = view.x(from), y1 = view.y(from), x2 = view.x(to), y2 = view.y(to);
    const isOutside = (x1 < 0 && x2 < 0) || (y1 < 0 && y2 < 0)
      || Math.min(x1, x2) > view.width || Math.min(y1, y2) > view.height;
    if (!isOutside) segments.push([x1, y1, x2, y2, oneWay]);
  };
  for (const { from, to, oneWay, curve } of site.edges) {
    if (!site.isShown(from) || !site.isShown(to)) continue;
    if (curve) curve.slice(1).forEach((point, i) => add(curve[i], point, oneWay));
    else add(from, to, oneWay);
  }
  return segments;
}

function arrowhead([x1, y1, x2, y2, oneWay]) {
  const length = Math.hypot(x2 - x1, y2 - y1);
  if (!oneWay || length < 24) return [];
  const [x, y, dx, dy] = [(x1 + x2) / 2, (y1 + y2) / 2, (3 * (x2 - x1)) / length, (3 * (y2 - y1)) / length];
  return [[x - dx - dy, y - dy + dx, x + dx, y + dy], [x - dx + dy, y - dy - dx, x + dx, y + dy]];
}

export function drawRoads(canvas, site, view) {
  const pen = cleared(canvas, view);
  const roads = roadsInView(site, view);
  const lineWidth = roads.length > 6000 ? 1 / window.devicePixelRatio : roads.length > 1500 ? 2.5 : 6;
  strokeAll(Object.assign(pen, { strokeStyle: "#212c3f", lineWidth, lineCap: lineWidth > 2 ? "round" : "butt" }), roads);
  strokeAll(Object.assign(pen, { strokeStyle: "#55657f", lineWidth: 1.2 }), roads.flatMap(arrowhead));

  const stations = site.stations.filter((each) => site.isShown(each) && view.holds(view.x(each), view.y(each)));
  const half = stations.length > 400 ? 1.5 : 4.5;
  const label = labeller(pen, "#8493ab");
  for (const station of stations) {
    const [x, y] = [view.x(station), view.y(station)];
    Object.assign(pen, { fillStyle: BACKGROUND, strokeStyle: STATION_COLORS[station.kind] });
    pen.fillRect(x - half, y - half, 2 * half, 2 * half);
    pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
    if (stations.length <= 150) label(station.id, x, y + 21);
  }
  if (site.hasCoordinates) drawScale(pen, view);
}

function drawScale(pen, view) {
  const decade = 10 ** Math.floor(Math.log10(120 / view.scale));
  const metres = decade * [5, 2, 1].find((step) => step * decade * view.scale <= 120.01);
  const [right, y] = [20 + metres * view.scale, view.height - 16];
  Object.assign(pen, { strokeStyle: "#8493ab", fillStyle: "#8493ab", lineWidth: 1, textAlign: "left" });
  strokeAll(pen, [[20, y, right, y], [20, y - 5, 20, y], [right, y - 5, right, y]]);
  pen.fillText(`${Number(metres.toPrecision(1))} m`, right + 6, y + 1);
}

function strokeLine(pen, view, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(view.x(point), view.y(point));
  pen.stroke();
}

function strokeRoute(pen, site, view, vehicle) {
  if (!site.isShown(vehicle.at) || !vehicle.route.length) return;
  const nodes = vehicle.route.map((id) => site.nodeById.get(id)).filter((node) => site.isShown(node));
  const last = nodes.at(-1) ?? vehicle, goal = site.nodeById.get(vehicle.goal);
  const lead = vehicle.route[0] === vehicle.node ? vehicle.path : [];
  strokeLine(pen, view, [...lead, ...site.lineThrough(nodes)]);
  return goal !== last && site.isShown(goal) ? [view.x(last), view.y(last), view.x(goal), view.y(goal)] : undefined;
}

// Where a waiting job's mark is: above its pickup, so that a vehicle there does not hide it.
export function jobPoint(site, view, job) {
  const place = site.place(job.pickup);
  return site.isShown(place) ? [view.x(place), view.y(place) - JOB_LIFT_PX] : undefined;
}

export function drawWork(canvas, site, view, choice, withRoutes) {
  const pen = cleared(canvas, view);
  const isCrowded = site.vehicles.size > 300;
  Object.assign(pen, { lineWidth: isCrowded ? 1 / window.devicePixelRatio : 2, globalAlpha: isCrowded ? 0.35 : 0.55 });
  for (const vehicle of withRoutes ? site.vehicles.values() : []) {
    pen.strokeStyle = STATUSES[vehicle.status === "idle" ? "moving" : vehicle.status].color;
    strokeRoute(pen, site, view, vehicle);
  }
  if (withRoutes) drawReservations(pen, site, view, isCrowded ? 3 : 11);
  const chosen = choice && site.find(choice);
  const vehicle = choice?.kind === "job" ? site.vehicles.get(chosen?.vehicle) : choice?.kind === "vehicle" && chosen;
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, globalAlpha: 1 });
  const beyond = vehicle && strokeRoute(pen, site, view, vehicle);
  if (beyond) {
    pen.setLineDash([3, 6]);
    strokeAll(Object.assign(pen, { lineWidth: 1.5 }), [beyond]);
    pen.setLineDash([]);
  }
  if (choice?.kind === "aisle" && site.isShown(chosen.middle)) strokeLine(Object.assign(pen, { lineWidth: 7 }), view, chosen.line);
  drawClosures(pen, site, view);
  drawJobs(pen, site, view);
}

// A band along the nodes that each vehicle holds under traffic control.
function drawReservations(pen, site, view, lineWidth) {
  pen.save();
  Object.assign(pen, { lineWidth, lineCap: "round", globalAlpha: 0.4 });
  for (const { traffic, status } of site.vehicles.values()) {
    const nodes = (traffic?.holds ?? []).map((id) => site.nodeById.get(id)).filter((node) => site.isShown(node));
    if (nodes.length > 1) strokeLine(Object.assign(pen, { strokeStyle: STATUSES[status].color }), view, site.lineThrough(nodes));
  }
  pen.restore();
}

// An arrow from each vehicle to those that it waits for. It bends, so that it hides neither the road nor an arrow back.
function drawWaits(pen, site, view) {
  for (const { at, traffic } of site.vehicles.values()) {
    for (const id of traffic?.waits_for ?? []) {
      const other = site.vehicles.get(id)?.at;
      if (!site.isShown(at) || !site.isShown(other)) continue;
      const [x1, y1, x2, y2] = [view.x(at), view.y(at), view.x(other), view.y(other)];
      const [bendX, bendY] = [(x1 + x2) / 2 + 0.35 * (y2 - y1), (y1 + y2) / 2 - 0.35 * (x2 - x1)];
      const angle = Math.atan2(y2 - bendY, x2 - bendX);
      const before = (px, turn = 0) => [x2 - px * Math.cos(angle + turn), y2 - px * Math.sin(angle + turn)];
      Object.assign(pen, { strokeStyle: traffic.blocked ? CLOSED : WAITS, lineWidth: 2 }).beginPath();
      pen.moveTo(x1, y1);
      pen.quadraticCurveTo(bendX, bendY, ...before(11));
      for (const side of [0.27, -0.27]) {
        pen.moveTo(...before(11));
        pen.lineTo(...before(18, side));
      }
      pen.stroke();
    }
  }
}

// A no-entry sign on each closed aisle and place, and on each failed charger.
function drawClosures(pen, site, view) {
  const subjects = [...[...site.closures.values()].map(({ subject }) => subject), ...site.state.failed_chargers.map((id) => ({ id }))];
  for (const { id, line, middle } of subjects) {
    const point = line ? middle : site.place(id);
    if (!site.isShown(point)) continue;
    const [x, y] = [view.x(point), view.y(point)];
    pen.setLineDash([7, 4]);
    strokeLine(Object.assign(pen, { strokeStyle: CLOSED, lineWidth: 4 }), view, line ?? []);
    pen.setLineDash([]);
    pen.drawImage(sprite(CLOSED, 8), x - 9, y - 9, 18, 18);
    Object.assign(pen, { fillStyle: "#fff" }).fillRect(x - 4.5, y - 1.5, 9, 3);
  }
}

function drawJobs(pen, site, view) {
  const steps = ageSteps(site.state);
  const queues = new Map();
  for (const job of site.waiting) {
    const queue = queues.get(job.pickup) ?? { oldest: job, count: 0 };
    queue.count += 1;
    queues.set(job.pickup, queue);
  }
  const size = queues.size > 200 ? 3.5 : 6.5;
  Object.assign(pen, { strokeStyle: BACKGROUND, lineWidth: 1.5, textAlign: "left" });
  for (const { oldest, count } of [...queues.values()].reverse()) {
    const [x, y] = jobPoint(site, view, oldest) ?? [-99, -99];
    if (!view.holds(x, y)) continue;
    pen.fillStyle = ageColor(steps, oldest);
    pen.beginPath();
    for (const [dx, dy] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(x + size * dx, y + size * dy);
    pen.closePath();
    pen.fill();
    pen.stroke();
    if (count > 1 && queues.size <= 200) pen.fillText(count, x + size + 2, y + 4);
  }
}

const sprites = new Map();

// Copying a small picture is several times quicker than filling and stroking a circle.
function sprite(color, radius) {
  const ratio = window.devicePixelRatio, key = `${color} ${radius} ${ratio}`;
  if (!sprites.has(key)) {
    const side = Math.ceil((2 * radius + 2) * ratio);
    const pen = Object.assign(document.createElement("canvas"), { width: side, height: side }).getContext("2d");
    Object.assign(pen, { fillStyle: color, strokeStyle: BACKGROUND, lineWidth: 1.5 * ratio });
    pen.arc(side / 2, side / 2, radius * ratio, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
    sprites.set(key, pen.canvas);
  }
  return sprites.get(key);
}

// The vehicles in view, with those that would hide each other together. One in trouble stands for its spot.
function spotsOf(site, view) {
  const spots = new Map();
  for (const vehicle of site.vehicles.values()) {
    if (!site.isShown(vehicle.at)) continue;
    const x = view.x(vehicle.at), y = view.y(vehicle.at);
    if (!view.holds(x, y)) continue;
    const key = Math.round(x / SPOT_PX) * 10_000 + Math.round(y / SPOT_PX), spot = spots.get(key);
    if (!spot || vehicle.needs_person) spots.set(key, { x, y, vehicle, count: 1 + (spot?.count ?? 0) });
    else spot.count += 1;
  }
  return [...spots.values()];
}

// What stands in a vehicle's dot: how many are there, or else that it is out of service, or its heading.
function drawSign(pen, { x, y, count, vehicle }, radius) {
  if (count > 1) {
    Object.assign(pen, { fillStyle: BACKGROUND, font: `bold ${FONT}` }).fillText(count, x, y + 4);
    pen.font = FONT;
  } else if (vehicle.paused) {
    strokeAll(pen, [[x - 2, y - 3.5, x - 2, y + 3.5], [x + 2, y - 3.5, x + 2, y + 3.5]]);
  } else if (vehicle.disabled) {
    strokeAll(pen, [[x - 3, y - 3, x + 3, y + 3], [x - 3, y + 3, x + 3, y - 3]]);
  } else if (vehicle.status === "moving" || vehicle.status === "working") {
    const dx = 0.36 * radius * Math.cos(vehicle.at.heading), dy = -0.36 * radius * Math.sin(vehicle.at.heading);
    const [backX, backY] = [x - 0.4 * dx, y - 0.4 * dy];
    strokeAll(pen, [[backX - dy, backY + dx, x + dx, y + dy], [backX + dy, backY - dx, x + dx, y + dy]]);
  }
}

export function drawVehicles(canvas, site, view, choice) {
  const pen = cleared(canvas, view);
  const spots = spotsOf(site, view);
  const usualRadius = spots.length > 300 ? 4 : spots.length > 60 ? 6.5 : 8;
  const pictures = new Map(Object.entries(STATUSES).map(([name, { color }]) => [name, sprite(color, usualRadius)]));
  const label = labeller(pen, "#e6ecf5");
  drawWaits(pen, site, view);
  Object.assign(pen, { strokeStyle: BACKGROUND, lineWidth: 1.6 });
  for (const spot of spots) {
    const { x, y, count, vehicle } = spot;
    const radius = count > 1 ? 5 + 3 * String(count).length : usualRadius;
    const picture = count > 1 ? sprite(STATUSES[vehicle.status].color, radius) : pictures.get(vehicle.status);
    if (vehicle.needs_person) pen.drawImage(sprite(CLOSED, radius + 3), x - radius - 4, y - radius - 4, 2 * radius + 8, 2 * radius + 8);
    pen.drawImage(picture, x - radius - 1, y - radius - 1, 2 * radius + 2, 2 * radius + 2);
    if (radius > 4) drawSign(pen, spot, radius);
    const name = count > 1 ? `${vehicle.id} +${count - 1}` : vehicle.id;
    if (spots.length <= 40) label(name, x + radius + 4 + 3.2 * Math.min(24, name.length), y - 7);
  }
  const point = choice && choice.kind !== "aisle" && site.positionOf(choice);
  if (point && site.isShown(point)) {
    const lift = choice.kind === "job" && site.find(choice).state !== "started" ? JOB_LIFT_PX : 0;
    pen.beginPath();
    pen.arc(view.x(point), view.y(point) - lift, 12, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 2 }).stroke();
  }
}
