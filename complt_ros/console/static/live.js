// The Live page, and what every page shows of the robot: the stop, a pause, questions, and a lost connection.
import { $, button, field, h, note, pill, select, sentence, show } from "./dom.js";
import { ALARM, INK, dot, drawNames, drawRegions, drawRobot, drawRoute, line } from "./drawing.js";
import { outcomeOf } from "./history.js";
import { ask, state, tell } from "./server.js";
import { view } from "./view.js";

const [summary, jobs, signals, rules, nodes] = Array.from({ length: 5 }, () => h(".stack"));
const camera = h("img.camera", { alt: "The camera's image", hidden: true });
let last = null;
let openJobs = "";
let isFetching = false;
$("live").append(summary, jobs, signals, camera, rules, nodes);
$("resume").onclick = () => tell("pause", { paused: false });

export async function poll() {
  let lost = "";
  try {
    state.live = await ask("live", null, 2);
  } catch (error) {
    lost = error.status ? sentence(error.message) : "Connection lost. The robot may still be moving. Reconnecting…";
  }
  if (!lost && state.world.is_live && !state.live.status) lost = "The planner does not answer.";
  Object.assign($("lost"), { textContent: lost, hidden: !lost });
  document.body.classList.toggle("is-lost", Boolean(lost) && !lost.startsWith("The planner"));
  document.title = `${lost ? "⚠ No connection · " : ""}${state.world.name} · complt`;
  if (state.live) render(state.live);
  setTimeout(poll, view.page === live ? 100 : 300);
}

const conjunct = ({ status, formula }) => h("li.row", pill(status), h("code.grow", formula));

function jobCard(job) {
  const notes = [job.standby && "standby", job.priority && `priority ${job.priority}`, job.laps_done && `laps done: ${job.laps_done}`];
  return h(
    ".card.stack",
    h(
      ".row",
      h("b", `Job ${job.id}`),
      pill(job.paused && job.state === "running" ? "paused" : job.state),
      h("span.soft.grow", notes.filter(Boolean).join(", ")),
      button("Cancel", () => tell("cancel", { job: job.id }), { className: "small", "aria-label": `Cancel job ${job.id}` }),
    ),
    job.conjuncts.length ? h("ul.stack", job.conjuncts.map(conjunct)) : h("code", job.formula),
  );
}

function overview(status, speed) {
  if (!status) return h("p.lead", state.world.is_live ? "No word from the planner" : "Place the start on the Site page, and save.");
  const doing = status.question ? "Waiting for a person" : status.waiting_for ? `Waiting${status.waiting_for.startsWith("no ") ? ":" : " for"} ${status.waiting_for}` : "Driving";
  const speeds = select({ 1: "Real time", 4: "4 × faster", 16: "16 × faster" }, speed, {
    "aria-label": "Speed of the rehearsal",
    onchange: ({ target }) => tell("speed", { factor: Number(target.value) }),
  });
  return [
    h("p.lead", status.paused ? "Paused" : status.jobs.length ? doing : "No job"),
    h(".row", !status.paused && button("Pause", () => tell("pause", { paused: true }), { className: "primary" }), speed && speeds),
    status.risks.map((risk) => note("error", `Risk: ${risk}`)),
    status.warnings.map((warning) => note("warning", warning)),
    last && h(".card.stack", h(".row", h("b", `Job ${last.id}`), outcomeOf(last)), h("code", last.formula), last.message && h("p.soft", sentence(last.message))),
  ];
}

function switches({ on, off, unknown }) {
  const toggle = (name) => {
    const onclick = (event) => (event.preventDefault(), tell("signal", { name, value: !on.includes(name) }));
    const box = h("input", { type: "checkbox", checked: on.includes(name), indeterminate: unknown.includes(name), onclick });
    return field(name + (unknown.includes(name) ? " (no value)" : ""), box);
  };
  const names = [...on, ...off, ...unknown].sort();
  return names.length > 0 && [h("h2", "Signals and flags"), h(".fields", names.map(toggle))];
}

// The journal has a job's end a moment after the status.
async function findLast() {
  const ended = (await ask("history").catch(() => [])).filter((job) => job.ended);
  last = ended.sort((a, b) => b.ended - a.ended)[0] ?? null;
}

async function fetchImage() {
  isFetching = true;
  const response = await fetch("api/camera").catch(() => null);
  camera.hidden = response?.status !== 200;
  if (!camera.hidden) {
    const before = camera.src;
    camera.src = URL.createObjectURL(await response.blob());
    URL.revokeObjectURL(before);
  }
  setTimeout(() => (isFetching = false), 200);
}

function render({ status, stopped, stopping, speed, has_camera, nodes: health }) {
  $("stopped").hidden = !(stopped || (stopping && $("stopping").hidden));
  show($("stop-state"), stopped, () => (stopped ? "The emergency stop is engaged." : "The robot has not confirmed the emergency stop."));
  $("paused").hidden = !status?.paused || stopped;
  $("question").hidden = !status?.question;
  const answer = (title, done) => button(title, () => tell("confirm", { action: status.action, done }), { className: done ? "primary" : "" });
  show($("question"), [status?.question, status?.action], () => [h("span", status?.question ?? ""), answer("Done", true), answer("Not done", false)]);
  const ids = `${status?.jobs.map((job) => job.id)}`;
  if (ids !== openJobs) [300, 1500].forEach((delay) => setTimeout(findLast, delay));
  openJobs = ids;
  const brief = status && { ...status, jobs: status.jobs.length, on: 0, off: 0, rules: 0 };
  show(summary, [brief, speed, last], () => overview(status, speed));
  show(jobs, status?.jobs, () => status?.jobs.map(jobCard));
  show(signals, [status?.on, status?.off, status?.unknown], () => status && switches(status));
  show(rules, status?.rules, () => status?.rules.length > 0 && [h("h2", "Rules"), h("ul.stack", status.rules.map(conjunct))]);
  const node = ({ name, ok, text }) => (ok ? pill(name, "good") : note("error", `${name}: ${text}`));
  show(nodes, health, () => health.length > 0 && [h("h2", "Nodes"), h(".row.wrap", health.map(node))]);
  if (has_camera && view.page === live && !isFetching) fetchImage();
  if (view.page.showsRobot) view.redraw();
}

export const live = {
  showsRobot: true,
  enter: findLast,

  draw(pen) {
    drawRegions(pen);
    const { route = [], obstacles = [], objects = [], pose } = state.live ?? {};
    drawRoute(pen, route);
    obstacles.forEach((point) => dot(pen, point, 1.6, { fill: ALARM }));
    objects.forEach(({ footprint }) => line(pen, footprint, { stroke: INK, fill: "#fac71f66", closed: true }));
    drawNames(pen, [...objects.map((own) => ({ labels: [own.label], polygon: own.footprint })), ...state.world.draft.regions]);
    drawRobot(pen, pose);
  },
};
