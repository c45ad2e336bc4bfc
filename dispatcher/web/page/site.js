// The layout and the latest state, with each vehicle gliding from where it was last shown.

const MOST_NODES_SEARCHED = 300;

export class Site {
  constructor(layout) {
    this.nodes = layout.nodes.map(([id, x, y, floor]) => ({ id, x, y, floor, neighbours: [] }));
    this.hasCoordinates = layout.has_coordinates;
    this.nodeById = new Map(this.nodes.map((node) => [node.id, node]));
    this.edges = layout.edges.map(([from, to, oneWay]) => ({ from: this.nodes[from], to: this.nodes[to], oneWay }));
    for (const [index, points] of layout.curves) this.edges[index].curve = points.map(([x, y]) => ({ x, y }));
    this.curves = new Map(layout.curves.map(([index]) => this.edges[index]).map((edge) => [aisleId(edge.from.id, edge.to.id), edge.curve]));
    for (const { from, to, oneWay } of this.edges) {
      from.neighbours.push(to);
      if (!oneWay) to.neighbours.push(from);
    }
    this.stations = layout.stations
      .filter((station) => station.nodes.length)
      .map(({ id, kind, nodes }) => ({ ...this.nodeById.get(nodes[0]), id, kind, node: nodes[0] }));
    this.hasChargers = this.stations.some(({ kind }) => kind === "charger");
    this.stationById = new Map(this.stations.map((station) => [station.id, station]));
    this.floors = [...new Set(this.nodes.map((node) => node.floor).filter((floor) => floor !== null))];
    this.floor = this.floors[0] ?? null;
    this.vehicles = new Map();
    this.jobs = new Map();
    this.waiting = [];
    this.closures = new Map();
    this.state = null;
    this.updatedMs = 0;
    this.glideMs = 500;
  }

  place(id) {
    return this.stationById.get(id) ?? this.nodeById.get(id);
  }

  // Stations come first. Nodes are listed only for a search, or where there are no stations.
  placesLike(text, most) {
    const sought = text.trim().toLowerCase(), found = [];
    for (const places of sought || !this.stations.length ? [this.stations, this.nodes] : [this.stations]) {
      for (const place of places) {
        if (found.length === most) break;
        if (place.id.toLowerCase().includes(sought) && this.place(place.id) === place) found.push(place);
      }
    }
    return found;
  }

  // The edges between two nodes, in both directions. Its `line` is empty if the layout lacks one of the nodes.
  aisle(one, other) {
    const id = aisleId(one, other), ends = JSON.parse(id), nodes = ends.map((end) => this.nodeById.get(end));
    const line = nodes.includes(undefined) ? [] : this.curves.get(id) ?? nodes;
    const [a, b] = [line[(line.length - 1) >> 1], line[line.length >> 1]];
    const middle = a && { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, floor: nodes[0].floor };
    return { id, ends, name: ends.join(" – "), line, middle };
  }

  // The points of a way through these nodes, along the curves between them.
  lineThrough(nodes) {
    if (!this.curves.size) return nodes;
    return nodes.flatMap((node, i) => {
      const curve = i > 0 && this.curves.get(aisleId(nodes[i - 1].id, node.id));
      return !curve ? [node] : distance(curve.at(-1), node) <= distance(curve[0], node) ? curve : [...curve].reverse();
    });
  }

  aislesAt(node) {
    const edges = this.edges.filter(({ from, to }) => from.id === node || to.id === node);
    return [...new Map(edges.map(({ from, to }) => this.aisle(from.id, to.id)).map((aisle) => [aisle.id, aisle])).values()];
  }

  vehiclesAt(node) {
    return node === null ? [] : this.state.vehicles.filter((vehicle) => vehicle.node === node);
  }

  holdersOf(node) {
    return this.state.vehicles.filter(({ traffic }) => traffic?.holds.includes(node));
  }

  waitingFor(id) {
    return this.state.vehicles.filter(({ traffic }) => traffic?.waits_for.includes(id));
  }

  // Of an aisle or a place.
  closureOf({ id }) {
    return this.closures.get(id);
  }

  isShown(point) {
    return point !== undefined && (point.floor === null || point.floor === this.floor);
  }

  update(state, nowMs) {
    if (state.time === this.state?.time) return;
    const before = this.vehicles;
    this.vehicles = new Map(state.vehicles.map((vehicle) => [vehicle.id, vehicle]));
    this.jobs = new Map(state.jobs.map((job) => [job.id, job]));
    for (const vehicle of state.vehicles) {
      const { traffic, status } = vehicle;
      if (traffic?.controlled) vehicle.route = plannedRoute(traffic, vehicle.goal);
      const hasFault = vehicle.stalled || vehicle.lacks_charger || status === "lost" || traffic?.blocked;
      vehicle.needs_person = Boolean(hasFault || this.jobs.get(vehicle.job)?.needs_person);
      this.#setOff(vehicle, before.get(vehicle.id));
    }
    this.waiting = state.jobs.filter((job) => job.state !== "started").sort((a, b) => b.wait_s - a.wait_s);
    this.closures = new Map(state.closures.map((closure) => {
      const subject = closure.edge ? this.aisle(...closure.edge) : { id: closure.place };
      return [subject.id, { ...closure, subject }];
    }));
    this.glideMs = Math.min(3000, 1.15 * (nowMs - this.updatedMs));
    this.state = state;
    this.updatedMs = nowMs;
  }

  #setOff(vehicle, old) {
    if (vehicle.x === null) return;
    const node = this.nodeById.get(vehicle.node);
    const floor = node?.floor ?? null;
    const end = { x: vehicle.x, y: vehicle.y };
    const isKnown = old?.at !== undefined && old.at.floor === floor;
    vehicle.at = isKnown ? old.at : { ...end, floor, heading: 0 };
    const passed = isKnown && node ? this.#wayTaken(old, node) : [];
    // The node of a vehicle that reports coordinates may already have been behind it.
    if (passed.length > 1 && distance(old, passed[1]) < distance(passed[0], passed[1])) passed.shift();
    const behind = isKnown && old.path.length < 40 ? old.path.slice(old.leg, -1) : [];
    const { x, y } = vehicle.at;
    vehicle.path = [{ x, y }, ...behind, ...passed.slice(0, -1), end];
    vehicle.leg = 1;
    vehicle.lengthM = 0;
    for (let i = 1; i < vehicle.path.length; i++) vehicle.lengthM += distance(vehicle.path[i - 1], vehicle.path[i]);
  }

  // So that corners are driven round, not cut: its route if it kept to that, or else the fewest roads.
  #wayTaken(old, end) {
    const start = this.nodeById.get(old.node);
    if (old.route[0] === old.node && old.route.includes(end.id)) {
      return old.route.slice(0, old.route.indexOf(end.id) + 1).map((id) => this.nodeById.get(id)).filter(Boolean);
    }
    const cameFrom = new Map(start ? [[start, null]] : []);
    for (const node of cameFrom.keys()) {
      if (cameFrom.has(end) || cameFrom.size > MOST_NODES_SEARCHED) break;
      for (const next of node.neighbours) if (!cameFrom.has(next)) cameFrom.set(next, node);
    }
    const way = [];
    for (let node = end; cameFrom.has(node); node = cameFrom.get(node)) way.unshift(node);
    return way;
  }

  // Returns whether any vehicle is still on its way.
  glide(nowMs) {
    const share = Math.max(0, Math.min(1, (nowMs - this.updatedMs) / this.glideMs));
    let anyMoves = false;
    for (const vehicle of this.vehicles.values()) {
      if (!vehicle.lengthM) continue;
      const { at, path } = vehicle;
      let leftM = share * vehicle.lengthM;
      for (let i = 1; i < path.length; i++) {
        const from = path[i - 1], to = path[i], legM = distance(from, to);
        if (legM > 0) {
          const part = Math.min(1, leftM / legM);
          at.x = from.x + part * (to.x - from.x);
          at.y = from.y + part * (to.y - from.y);
          at.heading = Math.atan2(to.y - from.y, to.x - from.x);
        }
        vehicle.leg = i;
        if ((leftM -= legM) <= 0) break;
      }
      if (share === 1) vehicle.lengthM = 0;
      anyMoves = true;
    }
    return anyMoves;
  }

  find({ kind, id }) {
    if (kind === "aisle") return this.aisle(...JSON.parse(id));
    if (kind === "place") return this.place(id);
    return (kind === "job" ? this.jobs : this.vehicles).get(id);
  }

  positionOf(choice) {
    const item = this.find(choice);
    if (item === undefined || choice.kind === "vehicle") return item?.at;
    if (choice.kind !== "job") return choice.kind === "aisle" ? item.middle : item;
    return item.state === "started" ? this.vehicles.get(item.vehicle)?.at : this.place(item.pickup);
  }
}

// A plan under traffic control goes on past the goal, to a place where the vehicle could wait.
function plannedRoute({ holds, horizon }, goal) {
  const nodes = [...holds, ...horizon], end = nodes.indexOf(goal);
  return end < 0 ? nodes : nodes.slice(0, Math.max(holds.length, end + 1));
}

const aisleId = (one, other) => JSON.stringify([one, other].sort());
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
