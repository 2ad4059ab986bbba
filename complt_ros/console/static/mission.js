// The Mission page: type a mission, see what it means and where it leads, and send it.
import { $, button, duration, field, fill, h, note, select } from "./dom.js";
import { draft } from "./draft.js";
import { ALARM, INK, badge, drawNames, drawRegions, drawRobot, drawRoute, line, picture } from "./drawing.js";
import { ask, state, tell } from "./server.js";
import { save } from "./site.js";
import { view } from "./view.js";

const MODES = { replace: "Replace it", queue: "Wait for it", interrupt: "Interrupt it", join: "Join it" };
const text = h("textarea", { rows: 3, spellcheck: false, autocapitalize: "off", "aria-label": "Mission", oninput: edited, onkeydown: typed });
const standby = h("input", { type: "checkbox", onchange: edited });
const laps = h("input", { type: "number", min: 0, value: 1 });
const priority = h("input", { type: "number", value: 0 });
const mode = select(MODES, "replace");
const unsaved = h(".stack");
const languages = h(".row");
const names = h(".row.wrap", { "aria-label": "Names" });
const result = h(".stack", { "aria-live": "polite" });
const reachable = Object.assign(new Image(), { onload: view.redraw });
let isEnglish = true;
let preview = null;
let asked = 0;

$("mission").append(
  unsaved,
  h(".stack", languages, text, names),
  h(".row", field("Stand by for signals", standby), h("span.grow"), button("Preview", makePreview, { className: "primary" })),
  result,
);

function setLanguage(english) {
  isEnglish = english;
  const places = state.world.names.filter((own) => own.kind === "P").map((own) => (english ? own.english : own.ltl));
  const [a = "kitchen", b = "dock"] = places;
  text.placeholder = english ? `go to ${a}, then ${b}` : `F(${a} & F ${b})`;
  const choice = (title, own) => button(title, () => setLanguage(own), { className: "small", "aria-pressed": own === english });
  fill(languages, h("h2.grow", "What should the robot do?"), choice("English", true), choice("LTL", false));
  edited();
}

// The word before the cursor, and the names that begin with it.
function completions() {
  const [begun] = text.value.slice(0, text.selectionStart).match(/"?[\p{L}\p{N}_-]*$/u);
  const start = begun.replace('"', "").toLowerCase();
  const found = state.world.names.filter((own) => own.name.toLowerCase().startsWith(start) && own.name !== begun);
  return [begun, found.slice(0, 8)];
}

function insert(own, begun = "") {
  const at = text.selectionStart;
  text.setRangeText(isEnglish ? own.english : own.ltl, at - begun.length, text.selectionEnd, "end");
  text.focus();
  edited();
}

// A preview is only ever of the text as it stands.
function edited() {
  preview = null;
  asked += 1;
  const [begun, found] = completions();
  fill(names, found.map((own) => button(own.name, () => insert(own, begun), { className: "small" })));
  fill(result);
  view.redraw();
}

function typed(event) {
  const [begun, found] = completions();
  const isWhole = state.world.names.some((own) => own.name === begun);
  if (event.key === "Enter" && !event.shiftKey) makePreview();
  else if (event.key === "Tab" && !event.shiftKey && begun && found.length && !isWhole) insert(found[0], begun);
  else return;
  event.preventDefault();
}

async function makePreview() {
  const own = (asked += 1);
  fill(result, h("p.soft", "Planning…"));
  const request = { text: text.value, english: isEnglish, standby: standby.checked };
  const answer = await ask("preview", request).catch((error) => ({ error: error.message }));
  if (own !== asked) return;
  preview = answer.error ? null : answer;
  if (answer.reachable) reachable.src = URL.createObjectURL(new Blob([Uint8Array.from(atob(answer.reachable.png), (c) => c.charCodeAt(0))]));
  fill(result, answer.error ? refusal(answer.error) : described(answer));
  result.scrollIntoView({ block: "nearest" });
  view.redraw();
}

function refusal(message) {
  const [cause, forms] = message.split(". The nearest forms are: ");
  const column = Number(cause.match(/^column (\d+)/)?.[1] ?? 0);
  if (column) {
    const start = [...text.value].slice(0, column - 1).join("").length;
    text.focus();
    text.setSelectionRange(start, start + text.value.slice(start).match(/^[^\s,.]*/)[0].length);
  }
  return [note("error", cause), forms && [h("h2", "The nearest forms"), forms.split("; ").map((form) => h("code", form.slice(1, -1)))]];
}

function described(plan) {
  const reading = [h("p.lead", plan.read_back), h("code.soft", plan.formula), plan.warnings.map((own) => note("warning", own))];
  if (plan.no_plan) {
    return [reading, note("error", `No plan: ${plan.no_plan}`), h("p.soft", "Green is where the robot can get. Red is what is in the way.")];
  }
  const visit = (own, i) => h("li.row", h("span.number", `${i + 1}`), h("span", own.name), h("span.soft", own.then.join(", ")));
  const isBusy = state.live?.status?.jobs.length > 0;
  return [
    reading,
    h(".card.stack", h("ol.stack", plan.visits.map(visit)), h("p", `${plan.metres.toFixed(1)} m, about ${duration(plan.seconds)}${plan.is_patrol ? ", with one lap" : ""}`)),
    plan.notes.map((own) => note("plain", own)),
    plan.risks.map((own) => note("error", `Risk: ${own}`)),
    h(".fields", plan.is_patrol && field("Laps (0: until cancelled)", laps, true), isBusy && [field("A job is running", mode), field("Priority", priority)]),
    button(state.world.is_live ? "Send to the robot" : "Rehearse", () => send(plan, isBusy), { className: "primary" }),
  ];
}

// A job that has begun since the preview is not replaced unseen.
async function send(plan, isBusy) {
  const job = { formula: plan.formula, laps: Number(laps.value), standby: standby.checked };
  if (await tell("send", { ...job, mode: isBusy ? mode.value : "queue", priority: Number(priority.value) })) location.hash = "live";
}

export const mission = {
  showsRobot: true,

  enter() {
    const saveNow = () => save().then(mission.enter);
    fill(unsaved, draft.isChanged && h(".row.note.warning", h("span.grow", "Missions use the saved site."), button("Save it", saveNow)));
    setLanguage(isEnglish);
  },

  draw(pen) {
    drawRegions(pen);
    if (preview?.reachable) picture(pen, reachable, preview.reachable);
    preview?.forbidden?.forEach((own) => line(pen, own, { stroke: ALARM, fill: "#c81e2b55", width: 3, closed: true }));
    preview?.goals?.forEach((own) => line(pen, own, { stroke: INK, dash: [6, 5], width: 2.5, closed: true }));
    drawRoute(pen, preview?.route ?? []);
    drawNames(pen);
    drawRobot(pen, state.live?.pose);
    preview?.points?.forEach((point) => badge(pen, point, "✕", ALARM));
    const numbers = new Map();
    preview?.visits?.forEach(({ at }, i) => numbers.set(`${at}`, [at, [...(numbers.get(`${at}`)?.[1] ?? []), i + 1]]));
    numbers.forEach(([at, own]) => badge(pen, at, own.slice(0, 3).join(","), INK));
  },
};
