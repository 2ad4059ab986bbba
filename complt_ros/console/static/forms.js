// The Site page's forms: the selected region, and the objects, signals, actions and rules.
import { button, field, h, select, toast } from "./dom.js";
import { draft } from "./draft.js";

const numbers = (text) => {
  const found = text.split(/[\s,;]+/).filter(Boolean).map(Number);
  if (!found.every(Number.isFinite)) throw new Error(`expected numbers, found '${text}'`);
  return found;
};
const pose = (text) => {
  if (![2, 3].includes(numbers(text).length)) throw new Error(`expected x and y, found '${text}'`);
  return numbers(text);
};
const polygon = (text) => {
  const corners = text.split("\n").filter((row) => row.trim()).map(pose);
  if (corners.length < 3) throw new Error("a polygon needs three corners");
  return corners;
};
const number = (text) => {
  if (numbers(text).length !== 1) throw new Error(`expected one number with a decimal point, found '${text}'`);
  return numbers(text)[0];
};

// For each kind of value: how it is shown, and how it is read.
const KINDS = {
  text: [String, String],
  number: [String, number],
  names: [(names) => [names].flat().join(", "), (text) => text.split(",").map((name) => name.trim()).filter(Boolean)],
  pose: [(own) => own.join(", "), pose],
  polygon: [(corners) => corners.map((own) => own.join(", ")).join("\n"), polygon],
  json: [JSON.stringify, JSON.parse],
};

// Waits until the focus has moved on, so that the new form can keep it.
const commit = () => setTimeout(draft.commit);

// An input for `owner[key]`. Left empty, it removes the key, unless that is `needed`.
export function input(owner, key, title, kind = "text", { wide, needed, ...more } = {}) {
  if (kind === "flag") {
    const onchange = ({ target }) => (target.checked ? (owner[key] = true) : delete owner[key], commit());
    return field(title, h("input", { type: "checkbox", checked: Boolean(owner[key]), onchange }), wide);
  }
  const [write, read] = KINDS[kind];
  const onchange = ({ target }) => {
    try {
      if (target.value.trim()) owner[key] = read(target.value.trim());
      else if (!needed) delete owner[key];
    } catch (error) {
      toast(error.message, "error");
    }
    commit();
  };
  const value = owner[key] === undefined ? "" : write(owner[key]);
  return field(title, h(kind === "polygon" ? "textarea.mono" : "input", { value, onchange, ...more }), wide);
}

const opened = new Set();
function folded(key, title, ...children) {
  const ontoggle = ({ target }) => (target.open ? opened.add(key) : opened.delete(key));
  return h("details", { open: opened.has(key), ontoggle }, h("summary", title), h(".stack", children));
}

export function regionForm(region) {
  return h(
    ".card.stack",
    h(
      ".fields",
      input(region, "labels", "Name (or several, with commas)", "names", { wide: true, needed: true, id: "labels" }),
      input(region, "stop", "Stop: x, y, yaw", "pose", { needed: !region.polygon }),
      input(region, "dwell", "Wait there (s)", "number"),
      input(region, "speed", "Speed limit (m/s)", "number"),
      input(region, "neutral", "Free to cross", "flag"),
    ),
    region.polygon && folded("corners", "Corners", input(region, "polygon", "x, y of each", "polygon", { needed: true, rows: 5 })),
    h(".row", button("Delete region", draft.removeSelected, { className: "small" })),
  );
}

function actionFields(action) {
  const kind = ["action", "service"].find((key) => key in action) ?? "confirm";
  const onchange = ({ target }) => {
    for (const key of [kind, "type", "goal", "request"]) delete action[key];
    action[target.value] = "";
    commit();
  };
  const kinds = { confirm: "A person confirms", action: "ROS action", service: "ROS service" };
  return [
    field("Kind", select(kinds, kind, { onchange })),
    input(action, kind, kind === "confirm" ? "Text to show" : "ROS name", "text", { needed: true }),
    kind !== "confirm" && input(action, "type", "Type"),
    kind !== "confirm" && input(action, "request" in action ? "request" : "goal", "Fields, as JSON", "json"),
    input(action, "when", "Only when", "text", { wide: true, placeholder: "pharmacy & !loaded" }),
    ...["sets", "clears"].map((key) => input(action, key, `Flags that it ${key}`, "names")),
    input(action, "seconds", "Expected time (s)", "number"),
    input(action, "timeout", "Timeout (s)", "number"),
    input(action, "retries", "Retries", "number"),
  ];
}

function signalFields(signal) {
  const thresholds = ["on_below", "off_above", "on_above", "off_below"];
  return [
    input(signal, "topic", "Topic", "text", { placeholder: "optional" }),
    input(signal, "urgent", "Urgent", "flag"),
    Object.keys(signal).some((key) => key !== "urgent") && [
      input(signal, "type", "Type", "text", { placeholder: "std_msgs/msg/Bool", wide: true }),
      input(signal, "field", "Field", "text", { placeholder: "data" }),
      input(signal, "timeout", "Stale after (s)", "number"),
      thresholds.map((key) => input(signal, key, `O${key.slice(1).replace("_", " ")}`, "number")),
    ],
  ];
}

const objectFields = (kind) => [
  input(kind, "text", "In words", "text", { placeholder: "potted plant" }),
  input(kind, "near", "Holds within (m)", "number"),
];

function section(key, title, fieldsOf, blank) {
  const entries = draft.value[key];
  const rename = (old, { target }) => {
    const name = target.value.trim();
    if (name && !Object.hasOwn(entries, name)) {
      draft.value[key] = Object.fromEntries(Object.entries(entries).map(([own, fields]) => [own === old ? name : own, fields]));
    }
    commit();
  };
  const add = () => {
    let count = 1;
    while (key.slice(0, -1) + count in entries) count += 1;
    entries[key.slice(0, -1) + count] = { ...blank };
    draft.commit();
  };
  const card = ([name, fields]) => h(
    ".card.stack",
    h(
      ".row",
      h("input.grow", { value: name, "aria-label": `Name of the ${key.slice(0, -1)}`, onchange: (event) => rename(name, event) }),
      button("Delete", () => (delete entries[name], draft.commit()), { className: "small" }),
    ),
    h(".fields", fieldsOf(fields)),
  );
  const count = Object.keys(entries).length;
  return folded(key, `${title} (${count})`, Object.entries(entries).map(card), h(".row", button(`Add ${key.slice(0, -1)}`, add)));
}

function rules() {
  const { rules: own } = draft.value;
  const row = (rule, i) => h("input.mono", {
    value: rule,
    placeholder: "Add a rule, such as G !stairs",
    "aria-label": rule ? "Rule" : "New rule",
    onchange: ({ target }) => (own.splice(i, 1, ...[target.value.trim()].filter(Boolean)), commit()),
  });
  return folded("rules", `Rules (${own.length})`, h("p.soft", "They bind every mission. Empty one to delete it."), [...own, ""].map(row));
}

export const siteForms = () => [
  section("objects", "Objects", objectFields, { text: "potted plant" }),
  section("signals", "Signals", signalFields, {}),
  section("actions", "Actions", actionFields, { confirm: "Is it done?" }),
  rules(),
  folded("robot", "Robot", h(
    ".fields",
    input(draft.value, "start", "Start: x, y, yaw", "pose"),
    input(draft.value, "robot_radius", "Radius (m)", "number", { placeholder: "0.2" }),
  )),
];
