// A small map of a driver's way, with the roads round it.

import { element } from "../dom.js";

const [WIDTH, HEIGHT, MARGIN] = [360, 170, 26];
const LEAST_SPAN_M = 30;
const MOST_ROADS = 4000;

// Returns null where there is nothing true to draw. `name` is that of the way's end.
export function wayPicture(site, route, name) {
  const nodes = route.map((id) => site?.nodeById.get(id));
  if (nodes.length < 2 || nodes.includes(undefined) || !site.hasCoordinates) return null;
  const line = site.lineThrough(nodes);
  const range = (axis) => line.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]);
  const [[west, east], [south, north]] = [range("x"), range("y")];
  const room = (pixels, metres) => (pixels - 2 * MARGIN) / Math.max(LEAST_SPAN_M, metres);
  const scale = Math.min(room(WIDTH, east - west), room(HEIGHT, north - south));
  const pixel = ({ x, y }) => [WIDTH / 2 + scale * (x - (west + east) / 2), HEIGHT / 2 - scale * (y - (south + north) / 2)];
  const isInside = ([x, y]) => x > -MARGIN && y > -MARGIN && x < WIDTH + MARGIN && y < HEIGHT + MARGIN;
  const isNear = (point) => point.floor === nodes.at(-1).floor && isInside(pixel(point));

  // The label tells `patch` when the picture has changed.
  const canvas = element("canvas", { width: 3 * WIDTH, height: 3 * HEIGHT, role: "img", "aria-label": route.join(" → ") });
  const pen = Object.assign(canvas.getContext("2d"), { lineCap: "round", lineJoin: "round", textAlign: "center" });
  pen.scale(3, 3);
  const stroke = (points, strokeStyle, lineWidth) => {
    Object.assign(pen, { strokeStyle, lineWidth }).beginPath();
    for (const point of points) pen.lineTo(...pixel(point));
    pen.stroke();
  };
  const label = (text, point, fillStyle, font) => {
    const [x, y] = pixel(point), half = Object.assign(pen, { fillStyle, font }).measureText(text).width / 2;
    const at = [Math.max(half + 2, Math.min(WIDTH - half - 2, x)), y < HEIGHT / 2 ? y - 11 : y + 20];
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 }).strokeText(text, ...at);
    pen.fillText(text, ...at);
  };
  const roads = site.edges.filter(({ from, to }) => isNear(from) || isNear(to));
  for (const { from, to, curve } of roads.length <= MOST_ROADS ? roads : []) stroke(curve ?? [from, to], "#d9dfe8", 4);
  stroke(line, "#0b5cad", 5);
  const stations = site.stations.filter((each) => isNear(each) && each.node !== route.at(-1));
  for (const station of stations.length <= 14 ? stations : []) label(station.id, station, "#55627a", "10px system-ui");
  for (const [point, color, width] of [[line[0], "#0b5cad", 14], [line[0], "#fff", 7], [line.at(-1), "#b3261e", 16]]) {
    stroke([point, { x: point.x + 0.01 / scale, y: point.y }], color, width);
  }
  label(name, line.at(-1), "#b3261e", "bold 13px system-ui");
  return canvas;
}
