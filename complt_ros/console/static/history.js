// The History page: past jobs from the journal, and a replay of one.
import { $, button, duration, fill, h, pill, sentence } from "./dom.js";
import { ALARM, badge, drawNames, drawRegions, drawRobot, drawRoute } from "./drawing.js";
import { tell } from "./server.js";
import { view } from "./view.js";

const PLAY_STEPS = 150; // of 0.1 s, for a whole replay
const player = h(".stack");
const log = h("ol.stack");
const list = h(".stack");
const slider = h("input.grow", { type: "range", min: 0, max: 1000, "aria-label": "Time", oninput: seek });
const clock = h("span.soft");
const play = button("Play", toggle, { className: "small" });
let past = [];
let job = null;
let timer = null;
let now = 0;
$("history").append(player, list);

export const outcomeOf = ({ code, outcome }) => pill(outcome.toLowerCase().replaceAll("_", " "), code ? "broken" : code === 0 ? "done" : "pending");

function stopPlaying() {
  clearInterval(timer);
  timer = null;
  play.textContent = "Play";
}

function toggle() {
  if (timer) return stopPlaying();
  if (slider.value === slider.max) slider.value = 0;
  play.textContent = "Pause";
  timer = setInterval(() => {
    slider.valueAsNumber += slider.max / PLAY_STEPS;
    seek();
    if (slider.value === slider.max) stopPlaying();
  }, 100);
}

const startOf = () => (job.events[1] ?? job.events[0]).time;

function seek() {
  now = startOf() + ((job.events.at(-1).time - startOf()) * slider.value) / slider.max + 1e-4;
  clock.textContent = duration(now - startOf());
  const said = job.events.filter((event) => event.time <= now && event.text).slice(-5);
  const row = (event) => h("li.row", h("span.soft.mono", new Date(1000 * event.time).toLocaleTimeString()), h("span.grow", event.text));
  fill(log, said.map(row));
  view.redraw();
}

async function open(id) {
  stopPlaying();
  job = await tell(`replay?job=${id}`);
  showList();
  if (!job) return fill(player);
  const csv = h("a.button", { href: `api/csv?job=${id}` }, "CSV");
  fill(player, h(
    ".card.stack",
    h(".row", h("b", `Job ${id}`), outcomeOf(job), h("span.grow"), csv),
    h("code", job.formula),
    job.message && h("p.soft", sentence(job.message)),
    h(".row", play, slider, clock),
    log,
  ));
  slider.value = slider.max;
  seek();
}

function showList() {
  const entry = (own) => h(
    "button.stack",
    { type: "button", "aria-current": own.id === job?.id, onclick: () => open(own.id) },
    h("span.row.wrap", h("b", `Job ${own.id}`), outcomeOf(own), h("span.soft", new Date(1000 * own.submitted).toLocaleString())),
    h("code", own.formula.slice(0, 120)),
  );
  fill(list, h("h2", "Past jobs"), past.length ? h(".list", past.map(entry)) : h("p.soft", "There are none yet."));
}

export const history = {
  async enter() {
    past = (await tell("history")) ?? [];
    showList();
    if (past.length) open(past[0].id);
  },
  leave: stopPlaying,

  draw(pen) {
    drawRegions(pen);
    const placed = job?.events.slice(1).filter((event) => event.at) ?? [];
    const driven = placed.filter((event) => event.time <= now).map((event) => event.at);
    drawRoute(pen, placed.map((event) => event.at), "#b9c0cd");
    drawRoute(pen, driven);
    drawNames(pen);
    drawRobot(pen, driven.at(-1));
    if (job?.code && placed.length) badge(pen, placed.at(-1).at, "✕", ALARM);
  },
};
