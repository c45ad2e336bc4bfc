// Every command, by the kind of thing that it is about.
//
// `when` says whether it suits its subject. `form` gives the confirmation: its title, what will happen, its fields
// (see dialog.js), and the topic and body to which their values are added.

import { randomId } from "./dom.js";

const place = (name, label, more = {}) => ({ name, label, type: "place", ...more });
const DURATION = { name: "duration_s", label: "Open it again after (minutes)", type: "minutes" };
const CLOSING = "Vehicles on their way get new routes. A job that has no other way waits.";

const JOB_FIELDS = [
  place("pickup", "Pickup", { required: true }),
  place("dropoff", "Dropoff", { isForDelivery: true }),
  { name: "description", label: "Description" },
  { name: "weight_kg", label: "Weight (kg)", type: "number" },
  { name: "priority", label: "Priority (higher goes first)", type: "number", isRare: true },
  { name: "not_before", label: "Not before", type: "time", isRare: true },
  { name: "due", label: "Due", type: "time", isRare: true },
  { name: "vehicle", label: "Only this vehicle", isRare: true },
  { name: "via", label: "Stops on the way, one a line", type: "lines", isRare: true, isForDelivery: true },
  { name: "after", label: "Jobs that must be done first, one a line", type: "lines", isRare: true },
  { name: "requires", label: "Capabilities needed, one a line", type: "lines", isRare: true },
];

const forVehicle = (action, label, about, when, fields = []) => ({
  label,
  when,
  form: ({ id }) => ({
    title: `${label} ${id}`, about, fields, topic: `vehicles/${encodeURIComponent(id)}/command`, body: { action },
  }),
});

// The vehicle is named, so that the command is refused if the job has gone to another in the meantime.
const resolution = (action, label, about, when, fields = []) => ({
  label,
  when,
  form: ({ id, vehicle }) => ({ title: `${label}: job ${id}`, about, fields, topic: "jobs/resolve", body: { id, action, vehicle } }),
});

const forSite = (label, about, body, when) => ({
  label,
  when,
  form: () => ({ title: label, about, topic: "site/command", body }),
});

const closure = (noun, subjectOf, nameOf) => ({
  close: {
    label: `Close ${noun}`,
    // A closure that ends by itself can be made to last.
    when: (subject, site) => site.closureOf(subject)?.until !== null,
    form: (subject) => ({
      title: `Close ${nameOf(subject)}`, about: CLOSING, fields: [DURATION],
      topic: "site/command", body: { action: "close", ...subjectOf(subject) },
    }),
  },
  open: {
    label: `Open ${noun}`,
    when: (subject, site) => site.closureOf(subject) !== undefined || site.state.failed_chargers.includes(subject.id),
    form: (subject) => ({
      title: `Open ${nameOf(subject)}`, about: "Vehicles may use it again at once.",
      topic: "site/command", body: { action: "open", ...subjectOf(subject) },
    }),
  },
});

export const COMMANDS = {
  vehicle: {
    disable: forVehicle("disable", "Disable", "It finishes its job and gets no other.", ({ disabled }) => !disabled),
    enable: forVehicle(
      "enable", "Enable", "It takes jobs again. This also ends a send, a charge, a rest and a stall.",
      (vehicle) => vehicle.disabled || vehicle.stalled || vehicle.set_aside,
    ),
    pause: forVehicle(
      "pause", "Pause", "It stands still and keeps its load. A job that it has not started goes to another vehicle.",
      ({ paused }) => !paused,
    ),
    resume: forVehicle("resume", "Resume", "It drives on.", ({ paused }, site) => paused && !site.state.paused),
    send: forVehicle(
      "send", "Send", "It delivers its load first, and gives up a job that it has not started.",
      undefined, [place("place", "To", { required: true })],
    ),
    charge: forVehicle("charge", "Charge", "It delivers its load first, and then goes to a charger.", (_, site) => site.hasChargers),
    remove: forVehicle("remove", "Remove", "The daemon forgets it and frees its place. It joins again with its next report."),
  },
  job: {
    resume: resolution(
      "resume", "Resume", "The load is on the vehicle, which is told to carry on.",
      (job) => job.vehicle !== null && job.needs_person, [place("dropoff", "Another dropoff, if the load must go elsewhere")],
    ),
    requeue: resolution(
      "requeue", "Requeue", "The job is taken from its vehicle and waits for one again. The load must be off the vehicle.",
      (job) => job.vehicle !== null || job.needs_person, [place("pickup", "Where the load is now, if not at its pickup")],
    ),
    change: {
      label: "Change",
      form: ({ id, state, job }) => ({
        title: `Change job ${id}`,
        about: state === "started" ? "The job has started, so only where its load is still to go can change." : null,
        fields: JOB_FIELDS.filter((field) => state !== "started" || field.isForDelivery)
          .map((field) => ({ ...field, value: job?.[field.name] })),
        topic: "jobs/update", body: { id },
      }),
    },
    cancel: {
      label: "Cancel job",
      when: (job) => job.state !== "started",
      form: ({ id }) => ({ title: `Cancel job ${id}`, about: "This cannot be undone.", topic: "jobs/cancel", body: { id } }),
    },
    done: resolution("done", "Mark as done", "A person has delivered the load. This cannot be undone."),
    fail: resolution("fail", "Fail", "The load is not to be moved any more. This cannot be undone."),
  },
  aisle: closure("aisle", ({ ends }) => ({ edge: ends }), ({ ends }) => `the aisle between ${ends[0]} and ${ends[1]}`),
  place: closure("place", ({ id }) => ({ place: id }), ({ id }) => id),
  site: {
    job: {
      label: "New job",
      form: () => ({
        title: "New job", topic: "jobs/new", body: { id: `J-${randomId(8)}` }, fields: JOB_FIELDS,
        signature: [{ name: "requester", label: "Your name", type: "operator", required: true }],
      }),
    },
    close: {
      label: "Close aisle",
      form: () => ({
        title: "Close an aisle", about: `You can also click it on the map. ${CLOSING}`, topic: "site/command",
        fields: [place("from", "Between the node", { required: true }), place("to", "And the node", { required: true }), DURATION],
        body: { action: "close" }, reshape: ({ from, to, ...body }) => ({ ...body, edge: [from, to] }),
      }),
    },
    pause: forSite(
      "Pause fleet", "Every vehicle is told to stand still, and no job is given out. This is not an emergency stop.",
      { action: "pause" }, (_, site) => !site.state.paused,
    ),
    resume: forSite("Resume fleet", "The vehicles drive on, except those that were paused one by one.", { action: "resume" }, (_, site) => site.state.paused),
    reload: forSite("Reload files", "The daemon reads the layout and the fleet again. If either is bad, nothing changes.", { action: "reload" }),
  },
};
