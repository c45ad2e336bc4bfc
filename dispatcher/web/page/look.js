// Colours and words that the map, the legend and the panels share.

export const STATUSES = {
  idle: { color: "#b4c0d3", label: "idle" },
  moving: { color: "#4db2ff", label: "driving empty" },
  working: { color: "#3ddc97", label: "working" },
  unavailable: { color: "#c58bff", label: "unavailable" },
  awaited: { color: "#66748a", label: "awaited" },
  lost: { color: "#ff5470", label: "lost" },
};
export const STATION_COLORS = { work: "#7f90ab", charger: "#b5d94c", parking: "#5b7fd6" };
export const CLOSED = "#ff5470";
export const WAITS = "#ffa53d";
export const BACKGROUND = "#0d131d";

// The last step is the wait at which the daemon raises its alert.
export function ageSteps(state) {
  return [
    { fromS: 0, color: "#ffe9a3" },
    { fromS: state.long_wait_s / 6, color: "#ffa53d" },
    { fromS: state.long_wait_s, color: "#ff5470" },
  ];
}

export const ageColor = (steps, job) => steps.findLast((step) => job.wait_s >= step.fromS).color;

export function span(seconds) {
  if (seconds === null) return "–";
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const DAY_AND_TIME = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });

// In the browser's time zone, with the day unless that is today.
export function localTime(iso) {
  const time = new Date(iso);
  return (time.toDateString() === new Date().toDateString() ? TIME : DAY_AND_TIME).format(time);
}

export const percent = (value) => (value === null ? null : `${Math.round(value)}%`);
export const isOpen = (job) => ["queued", "assigned", "started"].includes(job.state);
export const jobState = (job) => (job.held ? `${job.state}, held` : job.state);

export function vehicleState(vehicle) {
  const flags = ["stalled", "paused", "disabled"].filter((flag) => vehicle[flag]);
  const inTraffic = vehicle.traffic?.blocked ? ["blocked"] : vehicle.traffic?.reason ? ["waiting"] : [];
  const status = vehicle.status === "moving" && vehicle.job !== null ? "to pickup" : STATUSES[vehicle.status].label;
  return [status, ...flags, ...inTraffic].join(", ");
}

export function closureText({ since, until, by, reason }) {
  const parts = [`closed since ${localTime(since)}`, until && ` until ${localTime(until)}`, by && ` by ${by}`, reason && `: ${reason}`];
  return parts.filter(Boolean).join("");
}
