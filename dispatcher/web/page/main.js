// The console. It asks for the state, one request at a time, shows it, and hands each click to its panel.

import { askAccess, get, operator, signIn, signOut } from "./api.js";
import { showAlarm, showBanner } from "./banner.js";
import { COMMANDS } from "./commands.js";
import { showDetail, showSiteCommands } from "./detail.js";
import { confirmCommand, showForm, toast } from "./dialog.js";
import { byId } from "./dom.js";
import { showHeadline, showLegend } from "./headline.js";
import { showLinks } from "./links.js";
import { SiteMap } from "./map.js";
import { Site } from "./site.js";
import { showTables, steerTables } from "./tables.js";

const POLL_MS = 520;

let site = null;
let choice = null;

const map = new SiteMap((clicked) => {
  choose(clicked);
  const isOpenAisle = clicked?.kind === "aisle" && !site.closureOf(clicked);
  if (isOpenAisle && operator.isSignedIn) giveCommand({ ...clicked, command: "close" });
});

function show() {
  if (!site) return;
  for (const panel of [showHeadline, showBanner, showLegend, showTables, showSiteCommands]) panel(site);
  showDetail(site, choice);
  map.show(site, choice); // last, since the panels take room from it
}

const explain = (id) => get(`api/job?id=${encodeURIComponent(id)}`);

async function explainChoice() {
  const asked = choice;
  if (asked?.kind === "job") asked.explained = await explain(asked.id);
}

function choose(chosen) {
  choice = chosen ? { kind: chosen.kind, id: chosen.id } : null;
  show();
  if (choice?.kind === "job") explainChoice().then(show, () => {});
}

function goTo(chosen) {
  choose(chosen);
  map.bringIntoView(choice);
  byId("detail").focus({ preventScroll: true });
}

async function giveCommand({ kind, id, command }) {
  const subject = kind === "site" ? {} : kind === "job" ? await explain(id).catch(() => null) : site.find({ kind, id });
  if (subject) confirmCommand(COMMANDS[kind][command], subject, site);
  else toast(`The daemon does not say what has become of ${id}.`);
}

const ACTIONS = {
  dismiss: () => choose(null),
  links: () => showLinks(site),
  sign() {
    if (operator.isSignedIn) return signOut();
    return showForm({
      title: "Sign in",
      about: "The token is kept until you close this tab. Your name goes into the journal with each command.",
      fields: [
        { name: "name", label: "Your name", type: "operator", required: true },
        { name: "token", label: "Operator's token", type: "token", required: true },
      ],
      verb: "Sign in",
      submit: ({ token }) => signIn(token).then(show),
    }, site);
  },
};

async function refresh() {
  const state = await get("api/state");
  if (state.layout_id !== site?.state.layout_id) {
    const [layout] = await Promise.all([get("api/layout"), askAccess()]);
    site = new Site(layout);
  }
  site.update(state, performance.now());
  await explainChoice();
  showAlarm("");
}

async function poll() {
  if (!document.hidden) {
    await refresh().catch((error) => showAlarm(`The daemon does not answer (${error.message}); this picture is old.`));
  }
  setTimeout(poll, POLL_MS);
  if (!document.hidden) show();
}

document.body.onclick = ({ target }) => {
  const data = target.closest("button")?.dataset ?? {};
  if (data.command) giveCommand(data);
  else if (data.kind) goTo(data);
  else if (data.do) ACTIONS[data.do]();
  else steerTables(data);
  if (Object.keys(data).length) show();
};
document.body.onkeydown = (event) => {
  if (byId("dialog").open || event.target.matches("input")) return;
  if (event.key === "Escape") choose(null);
  if (event.key === "/") {
    event.preventDefault();
    byId("search").focus();
  }
};
byId("search").oninput = () => site && showTables(site);
byId("search").onkeydown = ({ key, target }) => {
  const id = target.value.trim();
  if (key !== "Enter" || !site || !id) return;
  goTo({ kind: ["vehicle", "job", "place"].find((kind) => site.find({ kind, id })) ?? "job", id });
};
poll();
