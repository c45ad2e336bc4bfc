// Requests to the daemon, and the operator's token. The token stays in this tab, and travels only in a header.

const PATIENCE_MS = 15_000;
const TOKEN = "dispatcher.token", NAME = "dispatcher.operator";

export const operator = {
  writesEnabled: false,
  get isSignedIn() {
    return this.writesEnabled && sessionStorage.getItem(TOKEN) !== null;
  },
  get name() {
    return localStorage.getItem(NAME) ?? "";
  },
  set name(name) {
    localStorage.setItem(NAME, name);
  },
};

// A page opened as http://user:token@host/ may not repeat that in a request.
export const urlOf = (path) => new URL(path, location.origin + location.pathname);

function request(path, token, options = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  return fetch(urlOf(path), { ...options, headers, signal: AbortSignal.timeout(PATIENCE_MS) });
}

export const getAsOperator = (path) => get(path, sessionStorage.getItem(TOKEN));

export async function get(path, token = null) {
  const response = await request(path, token);
  if (response.status === 404) return null;
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}

// Returns the daemon's answer, or throws an error whose message can be shown.
export async function post(topic, body) {
  const sent = request(`api/${topic}`, sessionStorage.getItem(TOKEN), { method: "POST", body: JSON.stringify(body) });
  const answer = await sent.then((response) => {
    if (response.status === 401) signOut();
    return response.json();
  }).catch(() => ({ error: "The daemon did not answer, so it may or may not have obeyed. It is safe to try again." }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export async function askAccess() {
  operator.writesEnabled = (await get("api/access")).writes_enabled;
}

export async function signIn(token) {
  const response = /^[!-~]+$/.test(token) ? await request("api/access", token) : null;
  const mayWrite = response?.ok && (await response.json()).actions.includes("site/command");
  if (!mayWrite) throw new Error("This is not the operator's token.");
  sessionStorage.setItem(TOKEN, token);
}

export function signOut() {
  sessionStorage.removeItem(TOKEN);
}
