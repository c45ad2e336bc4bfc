// The form in which an operator confirms a command.

import { operator, post } from "./api.js";
import { byId, element } from "./dom.js";

const TOAST_MS = 6000;
const SIGNATURE = [
  { name: "reason", label: "Reason" },
  { name: "by", label: "Your name", type: "operator", required: true },
];

const localInput = (iso) => new Date(new Date(iso) - 60_000 * new Date(iso).getTimezoneOffset()).toISOString().slice(0, 16);

// By a field's `type`: its input, and how its value is shown there and read from there.
const TYPES = {
  text: {},
  place: { attributes: { list: "places", autocomplete: "off" } },
  operator: { attributes: { autocomplete: "name" } },
  token: { attributes: { type: "password", autocomplete: "current-password" } },
  number: { attributes: { type: "number", step: "any" }, read: Number },
  minutes: { attributes: { type: "number", step: "any", min: 0.1 }, read: (text) => 60 * Number(text) },
  time: { attributes: { type: "datetime-local" }, show: localInput, read: (text) => new Date(text).toISOString() },
  lines: {
    tag: "textarea",
    show: (items) => items.join("\n"),
    read: (text) => text.split("\n").map((line) => line.trim()).filter(Boolean),
  },
};

function control({ name, label, type = "text", required, value = null, isRare }) {
  const { tag = "input", attributes, show = String, read = String } = TYPES[type];
  const input = element(tag, { name, required, ...attributes });
  const before = (input.value = value === null ? "" : show(value));
  if (type === "operator") input.value = operator.name;
  return {
    isRare,
    row: element("label", "", element("span", "", label), input),
    // A field that was left as it was is not sent, and one that was emptied is cleared.
    entries() {
      const text = input.value.trim();
      if (type === "operator") operator.name = text;
      return input.value === before ? [] : [[name, text ? read(text) : null]];
    },
  };
}

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

export function showDialog(title, ...content) {
  const dialog = byId("dialog");
  dialog.replaceChildren(element("h3", { id: "dialog-title" }, title), ...content.filter(Boolean));
  if (!dialog.open) dialog.showModal();
  dialog.querySelector("input, button")?.focus();
}

export function closeButton(text) {
  return Object.assign(element("button", { type: "button" }, text), { onclick: () => byId("dialog").close() });
}

// The form stays open with the error's message if `submit` throws.
export function showForm({ title, about, fields, verb, submit }, site) {
  const controls = fields.map(control);
  const rare = controls.filter((each) => each.isRare).map((each) => each.row);
  const places = element("datalist", { id: "places" });
  const error = element("p", { class: "error", role: "alert" });
  const confirm = element("button", "primary", verb);
  const form = element(
    "form", "",
    about && element("p", "faint", about),
    ...controls.filter((each) => !each.isRare).map((each) => each.row),
    rare.length > 0 && element("details", "", element("summary", "", "More fields"), ...rare),
    places, error, element("div", "commands", closeButton("Back"), confirm),
  );
  const suggest = ({ target }) => {
    if (target.list) places.replaceChildren(...site.placesLike(target.value, 30).map(({ id }) => new Option(id, id)));
  };
  form.addEventListener("focusin", suggest);
  form.oninput = suggest;
  form.onsubmit = async (event) => {
    event.preventDefault();
    [confirm.disabled, error.textContent] = [true, ""];
    try {
      await submit(Object.fromEntries(controls.flatMap((each) => each.entries())));
      if (form.isConnected) byId("dialog").close();
    } catch (failure) {
      if (form.isConnected && byId("dialog").open) error.textContent = failure.message;
      else toast(`Not done: ${failure.message}`);
    }
    confirm.disabled = false;
  };
  showDialog(title, form);
}

export function confirmCommand(command, subject, site) {
  const { title, about, topic, body, fields = [], signature = SIGNATURE, reshape = (whole) => whole } = command.form(subject);
  const submit = async (values) => {
    const answer = await post(topic, reshape({ ...body, ...values }));
    toast([`Done: ${title}.`, ...answer.warnings].join(" "));
  };
  showForm({ title, about, fields: [...fields, ...signature], verb: command.label, submit }, site);
}
