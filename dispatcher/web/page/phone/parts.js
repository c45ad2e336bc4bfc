// What the driver's page and the requester's page share.

import { byId, element, patch } from "../dom.js";
import { say } from "./words.js";

const MOST_IN_A_LIST = 300;
const MOST_SUGGESTIONS = 30;

// Each is [class, text], or something false.
export function showNotices(connection, ...notices) {
  const { trouble, unsent } = connection;
  const about = trouble && ["warning", say(trouble === "offline" && unsent.length ? "offline_unsent" : trouble)];
  patch(byId("notices"), [about, ...notices].filter(Boolean).map(([kind, text]) => element("p", kind, text)));
}

export const field = (label, ...controls) => element("label", "", element("span", "", label), ...controls);

// A list of the stations, or of the nodes if there are none. A large site gets a search instead.
export function placeInput(site, name, suits = () => true) {
  const [required, blank] = [true, say("choose")];
  const stations = site.stations.filter(suits), places = stations.length ? stations : site.nodes;
  const option = ({ id }) => element("option", { value: id }, id);
  if (places.length <= MOST_IN_A_LIST) {
    const inOrder = [...places].sort((a, b) => a.id.localeCompare(b.id, undefined, { numeric: true }));
    return [element("select", { name, required }, element("option", { value: "" }, blank), ...inOrder.map(option))];
  }
  const input = element("input", { name, required, list: `${name}-places`, autocomplete: "off", placeholder: blank });
  const list = element("datalist", { id: `${name}-places` });
  input.onfocus = input.oninput = () => {
    list.replaceChildren(...site.placesLike(input.value, MOST_SUGGESTIONS).map(option));
    input.setCustomValidity(!input.value || site.place(input.value) ? "" : say("unknown_place"));
  };
  return [input, list];
}
