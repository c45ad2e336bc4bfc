// The small parts that the console's panels share. `main.js` handles the clicks on their buttons.

import { COMMANDS } from "./commands.js";
import { operator } from "./api.js";
import { element } from "./dom.js";

export function mark(shape, color) {
  const made = element("i", `mark ${shape}`);
  made.style[shape === "station" ? "color" : "background"] = color;
  return made;
}

// Selects a vehicle, a job, a place or an aisle.
export function link(kind, id, text = id) {
  return id === null ? null : element("button", { class: "link", "data-kind": kind, "data-id": id }, text);
}

// The commands that suit the subject as it is now, or only those named. There are none without the token.
export function commandButtons(site, kind, subject, names = Object.keys(COMMANDS[kind])) {
  if (!operator.isSignedIn) return null;
  const button = (name) =>
    element("button", { "data-command": name, "data-kind": kind, "data-id": subject.id }, COMMANDS[kind][name].label);
  const suited = names.filter((name) => COMMANDS[kind][name].when?.(subject, site) ?? true);
  return element("div", "commands", ...suited.map(button));
}
