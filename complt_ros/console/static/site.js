// The Site page: edits, checks and saves the world.
import { $, button, fill, h, hint, note, pill, sentence, toast } from "./dom.js";
import { draft } from "./draft.js";
import { ALARM, badge, colourOf, drawNames, drawRegions, loadMap, middleOf, nameOf } from "./drawing.js";
import { regionForm, siteForms } from "./forms.js";
import { ask, state, tell } from "./server.js";
import { setTool, shapes, showTools } from "./shapes.js";
import { view } from "./view.js";

const top = h(".stack");
const checks = h(".stack", { "aria-live": "polite" });
const rest = h(".stack");
const picker = h("input", { type: "file", accept: ".geojson,.json,.csv", hidden: true, onchange: importFile });
let findings = [];
let checked = "";
let isChecking = false;
let isStale = false;
$("site").append(top, checks, rest, picker);

export function setWorld(world) {
  state.world = world;
  view.bounds = world.view;
  isStale = false;
  checked = "";
  loadMap(world.map.revision);
  draft.reset();
}

export async function save() {
  await new Promise((done) => setTimeout(done)); // A field that had the focus commits first.
  try {
    const world = await ask("save", { draft: draft.value, digest: state.world.digest });
    setWorld(world);
    toast(world.warning ?? "Saved.", world.warning && "error");
  } catch (error) {
    isStale = error.status === 409;
    toast(`Not saved: ${error.message}`, "error");
    render();
  }
}

async function reload() {
  const world = confirm("Discard your changes, and read the file again?") && (await tell("world"));
  if (world) setWorld(world);
}

async function proposeRooms() {
  const polygons = [...state.world.fixed, ...draft.value.regions].map((region) => region.polygon).filter(Boolean);
  const rooms = await tell("rooms", { polygons });
  if (rooms) draft.add(rooms), toast(rooms.length ? `Added ${rooms.length}. Click one to name it.` : "No further room was found.");
}

function importFile() {
  const file = picker.files[0];
  const reader = new FileReader();
  reader.onload = async () => {
    picker.value = "";
    const regions = await tell("import", { name: file.name, data: reader.result.split(",")[1] ?? "" });
    if (regions) draft.add(regions), toast(`Imported ${regions.length}.`);
  };
  if (file) reader.readAsDataURL(file);
}

// One check runs at a time, and the last one is of the newest draft.
async function check() {
  const now = JSON.stringify(draft.value);
  if (isChecking || now === checked) return;
  isChecking = true;
  checked = now;
  checks.setAttribute("aria-busy", true);
  const failed = (error) => [{ level: "error", text: error.message }];
  findings = await ask("check", { draft: JSON.parse(now), digest: state.world.digest }).catch(failed);
  isChecking = false;
  checks.setAttribute("aria-busy", false);
  const row = ({ level, text, at }) => (at ? button(sentence(text), () => view.reveal(at), { className: `note ${level}` }) : note(level, text));
  const warnings = findings.filter((finding) => finding.level === "warning");
  const faults = findings.filter((finding) => finding.level !== "warning");
  fill(
    checks,
    faults.slice(0, 20).map(row),
    !faults.length && draft.value.regions.length > 0 && note("good", "The robot can reach every region."),
    warnings.length > 0 && h("details", h("summary", `Warnings (${warnings.length})`), h(".stack", warnings.map(row))),
  );
  view.redraw();
  check();
}

function nextStep() {
  if (!draft.value.regions.length && !state.world.fixed.length) return "Propose rooms, or draw a region with Box or Polygon.";
  if (!draft.value.start && !state.world.start && !state.world.is_live) return "Next, place the robot with Start pose, and save.";
  return "";
}

function render() {
  const { regions } = draft.value;
  const choose = (i) => ((draft.selected = i), view.reveal(middleOf(regions[i])), render());
  const entry = (region, i) => h(
    "button.row",
    { type: "button", "aria-current": i === draft.selected, onclick: () => choose(i) },
    h("span.swatch", { style: { background: colourOf(region) } }),
    nameOf(region),
  );
  fill(
    top,
    h(
      ".row",
      h("span.grow.soft", { title: state.world.file }, state.world.file.split("/").pop()),
      draft.isChanged && pill("unsaved", "warning"),
      isStale && button("Reload", reload),
      button("Save", save, { className: "primary" }),
    ),
    h(".row", button("Propose rooms", proposeRooms), button("Import…", () => picker.click(), { title: "GeoJSON or CSV" })),
    nextStep() && note("holding", nextStep()),
    draft.region && regionForm(draft.region),
  );
  fill(rest, h("h2", `Regions (${regions.length})`), h(".list", regions.map(entry)), siteForms());
  if (view.page === site) showTools();
  view.redraw();
  check();
}

draft.onChange = render;
shapes.onDrawn = () => setTimeout(() => $("labels")?.select());

export const site = {
  ...shapes,
  enter: () => setTool("select"),
  leave: () => (fill($("tools")), hint("")),

  draw(pen) {
    drawRegions(pen, draft.value.regions);
    drawNames(pen, draft.value.regions);
    for (const { at, level } of findings) if (at && level !== "warning") badge(pen, at, "!", ALARM);
    shapes.draw(pen);
  },
};

addEventListener("keydown", (event) => {
  if (view.page !== site || !(event.ctrlKey || event.metaKey)) return;
  const isTyping = event.target.matches("input, textarea");
  const action = { s: () => (event.target.blur(), save()), ...(!isTyping && { z: event.shiftKey ? draft.redo : draft.undo, y: draft.redo }) };
  if (action[event.key.toLowerCase()]) event.preventDefault(), action[event.key.toLowerCase()]();
});
addEventListener("beforeunload", (event) => draft.isChanged && event.preventDefault());
