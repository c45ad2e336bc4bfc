// The pages' words, in the language that was chosen, or else the browser's. Each language is a file in words/.

import { byId } from "../dom.js";
import { stored } from "./connection.js";

const RETRY_MS = 2000;
const chosen = stored("language", null);
let languages = null;
let language = "en";

// A word that a language lacks is said in English. `{name}` stands for `values.name`.
export function say(key, values = {}) {
  return (languages[language][key] ?? languages.en[key]).replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export function saySpan(seconds) {
  const [amount, unit] = seconds < 55 ? [seconds, "second"] : seconds < 7200 ? [seconds / 60, "minute"] : [seconds / 3600, "hour"];
  return new Intl.NumberFormat(language, { style: "unit", unit, unitDisplay: "short" }).format(Math.round(amount));
}

// In the browser's time zone, with the day unless that is today.
export function sayTime(when) {
  const time = new Date(when), isToday = time.toDateString() === new Date().toDateString();
  const locale = navigator.languages.find((each) => each.split("-")[0] === language) ?? language;
  return time.toLocaleString(locale, { hour: "numeric", minute: "2-digit", ...(isToday ? {} : { month: "short", day: "numeric" }) });
}

export async function loadWords(onChange) {
  while (!languages) {
    languages = await fetch(new URL("words.json", import.meta.url)).then((response) => response.json()).catch(() => null);
    if (!languages) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  const wanted = [chosen.get(), ...navigator.languages.map((each) => each.split("-")[0])];
  document.documentElement.lang = language = wanted.find((code) => code in languages) ?? "en";
  const select = byId("language");
  select.replaceChildren(...Object.entries(languages).map(([code, words]) => new Option(words.language, code)));
  Object.assign(select, { value: language, hidden: false }).onchange = () => {
    chosen.set((document.documentElement.lang = language = select.value));
    onChange();
  };
}
