// node broker.mjs PORT RULES: aedes on a loopback port. RULES is a JSON file, read again for each decision.
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { Aedes } from "aedes";

const [port, rules] = process.argv.slice(2);
const refuses = (kind, topic) => JSON.parse(readFileSync(rules))[kind].some((part) => topic.includes(part));

const broker = await Aedes.createBroker({
  authorizePublish: (_, packet, done) => done(refuses("publish", packet.topic) ? new Error("refused") : null),
  authorizeSubscribe: (_, wanted, done) => done(null, refuses("subscribe", wanted.topic) ? null : wanted),
});
createServer({ noDelay: true }, broker.handle).listen(Number(port), "127.0.0.1", () => console.log("listening"));
