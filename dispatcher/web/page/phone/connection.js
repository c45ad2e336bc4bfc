// Talks to the daemon over a network that comes and goes.
//
// What a person has tapped goes into an outbox in the browser's storage, and stays there until the daemon has
// answered it. One request is under way at a time, so taps arrive in order. Each is safe to send twice.

import { randomId } from "../dom.js";
import { Site } from "../site.js";

const POLL_MS = 2000;
const REFUSED_POLL_MS = 30_000;
const PATIENCE_MS = 10_000;
const LAYOUT_PATIENCE_MS = 120_000;
const TROUBLES = { 401: "link_invalid", 403: "link_refused", 423: "vehicle_refused" };
const mayPassLater = (status) => status === 408 || status === 429 || status >= 500;

export const token = location.hash.slice(1).replace(/[^\w-]/g, "");
addEventListener("hashchange", () => location.reload());

// A value that outlives the page, and that its other tabs share. Where storage is refused, it is kept in memory.
export function stored(key, initial) {
  let [kept, isSaved] = [initial, true];
  return {
    get() {
      try {
        return isSaved ? JSON.parse(localStorage.getItem(`dispatcher.${key}`)) ?? initial : kept;
      } catch {
        return kept;
      }
    },
    set(value) {
      kept = value;
      try {
        localStorage.setItem(`dispatcher.${key}`, JSON.stringify(value));
      } catch {
        isSaved = false;
      }
    },
  };
}

// A POST if there is a body, and otherwise a GET. Throws if there is no whole answer.
export async function send({ path, body }, { keepalive = false, patienceMs = PATIENCE_MS } = {}) {
  const response = await fetch(new URL(`../../api/${path}`, import.meta.url), {
    method: body ? "POST" : "GET",
    body: JSON.stringify(body),
    headers: { Authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(patienceMs),
    keepalive,
  });
  return { status: response.status, answer: await response.json() };
}

export class Connection {
  // The key of the words that say why nothing gets through, or null.
  trouble = null;
  site = null;
  #layoutId = null;
  #isBusy = false;
  #timer = null;
  #outbox;
  #page;

  // The page has `poll()`, which gives the request for its state; `take(request, status, answer)`; and `show()`.
  constructor(name, page) {
    [this.#outbox, this.#page] = [stored(`outbox.${name}`, []), page];
  }

  start() {
    addEventListener("online", () => this.#run());
    document.addEventListener("visibilitychange", () => this.#run());
    this.#run();
  }

  get unsent() {
    return this.#outbox.get();
  }

  // `replaces` tells which of the unsent requests are no longer needed.
  add(request, replaces = () => false) {
    this.#outbox.set([...this.unsent.filter((each) => !replaces(each)), { ...request, key: randomId(8) }]);
    this.#page.show();
    this.#run();
  }

  async #run() {
    if (this.#isBusy) return;
    clearTimeout(this.#timer);
    const request = this.unsent[0] ?? (document.hidden ? null : this.#page.poll());
    if (!request) return;
    this.#isBusy = true;
    this.trouble = await this.#exchange(request);
    this.#isBusy = false;
    const isInHaste = !this.trouble && (request.key || this.unsent.length > 0);
    const waitMs = isInHaste ? 0 : this.trouble && this.trouble !== "offline" ? REFUSED_POLL_MS : POLL_MS;
    if (this.trouble !== "link_invalid") this.#timer = setTimeout(() => this.#run(), waitMs);
    this.#page.show();
  }

  async #exchange(request) {
    const { status, answer } = await send(request).catch(() => ({ status: 503 }));
    if (mayPassLater(status)) return "offline";
    if (status in TROUBLES) return TROUBLES[status];
    if (request.key) this.#outbox.set(this.unsent.filter(({ key }) => key !== request.key));
    this.#page.take(request, status, answer);
    if (answer.layout_id && answer.layout_id !== this.#layoutId) this.#fetchLayout(answer.layout_id);
    return null;
  }

  // Beside the other requests, since a large layout takes long.
  async #fetchLayout(id) {
    this.#layoutId = id;
    const { status, answer } = await send({ path: "layout" }, { patienceMs: LAYOUT_PATIENCE_MS }).catch(() => ({}));
    if (status === 200) this.site = new Site(answer);
    else this.#layoutId = null;
    this.#page.show();
  }
}
