// The dialog in which an operator makes and revokes the links of drivers and requesters.

import { getAsOperator, operator, post, urlOf } from "./api.js";
import { closeButton, showDialog, showForm, toast } from "./dialog.js";
import { element } from "./dom.js";
import { localTime } from "./look.js";

const MODULE_PX = 6;
const KINDS = {
  driver: { title: "Link for a driver", label: "Vehicle", about: "It lets its holder do the jobs of this one vehicle." },
  requester: { title: "Link for a requester", label: "Person or workplace", about: "It lets its holder order moves under this name, and follow and cancel those." },
};

const button = (text, onclick) => Object.assign(element("button", { type: "button" }, text), { onclick });

function qrCode(rows) {
  const side = MODULE_PX * rows.length;
  const canvas = element("canvas", { class: "qr", width: side, height: side, role: "img", "aria-label": "The link's QR code" });
  const pen = canvas.getContext("2d");
  rows.forEach((row, y) => [...row].forEach((module, x) => {
    Object.assign(pen, { fillStyle: module === "1" ? "#000" : "#fff" }).fillRect(MODULE_PX * x, MODULE_PX * y, MODULE_PX, MODULE_PX);
  }));
  return canvas;
}

function showMade({ link, url, qr_code }) {
  const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(url).hostname);
  showDialog(
    `${KINDS[link.kind].title}: ${link.name}`,
    qrCode(qr_code),
    element("p", "", element("a", { href: url, target: "_blank" }, url)),
    element("p", "faint", "Scan, copy or print it now. It cannot be shown again."),
    isLocal && element("p", "error", "Only this machine can open this address. A phone needs the server's address on the network."),
    element("div", "commands", button("Print", () => print()), closeButton("Close")),
  );
}

function make(kind, site) {
  const { title, label, about } = KINDS[kind], url = urlOf(".").href;
  const fields = [{ name: "name", label, required: true }, { name: "url", label: "This server's address, as a phone reaches it", value: url, required: true }];
  const submit = async (values) => showMade(await post("links/new", { kind, url, by: operator.name, ...values }));
  showForm({ title, about, fields, verb: "Make link", submit }, site);
}

function revoke({ id, kind, name }, site) {
  const submit = async () => showList(await post("links/revoke", { id, by: operator.name }), site);
  showForm({ title: `Revoke the link of the ${kind} ${name}`, about: "Its page can do nothing more. This cannot be undone.", fields: [], verb: "Revoke", submit }, site);
}

function showList({ links }, site) {
  const row = (link) => element(
    "li", "",
    element("span", "", `${link.name} `, element("span", "faint", `${link.kind}, made ${localTime(link.created)}${link.by ? ` by ${link.by}` : ""}`)),
    button("Revoke", () => revoke(link, site)),
  );
  showDialog(
    "Links",
    element("div", "commands", ...Object.entries(KINDS).map(([kind, { title }]) => button(title, () => make(kind, site)))),
    links.length ? element("ul", "", ...links.map(row)) : element("p", "faint", "No driver or requester has a link yet."),
    element("div", "commands", closeButton("Close")),
  );
}

export function showLinks(site) {
  getAsOperator("api/links").then((answer) => showList(answer, site), (error) => toast(`The links cannot be listed (${error.message}).`));
}
