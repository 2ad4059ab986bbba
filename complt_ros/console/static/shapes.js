// The Site page's tools on the map: select and reshape, draw, and place stops and the start.
import { $, button, fill, hint } from "./dom.js";
import { draft } from "./draft.js";
import { ACCENT, ahead, dot, drawRobot, line, robotSize } from "./drawing.js";
import { state } from "./server.js";
import { distance, view } from "./view.js";

const REACH = matchMedia("(pointer: coarse)").matches ? 20 : 11; // pixels
const TOOLS = {
  select: ["Select", ""],
  box: ["Box", "Click two opposite corners."],
  polygon: ["Polygon", "Click each corner, and then the first one again."],
  stop: ["Stop pose", "Click where the robot is to stand. Outside a region, this makes a named pose."],
  start: ["Start pose", "Click where the robot starts."],
};
let tool = "select";
let corners = [];
let pointer = null;
let held = null;

const rounded = (point) => point.map((x) => Math.round(1000 * x) / 1000);
const isNear = (a, b) => distance(a, b) * view.scale < REACH;
const sides = (polygon) => polygon.map((corner, i) => [corner, polygon[(i + 1) % polygon.length]]);
const halfway = ([a, b]) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
const box = (a, b) => [a, [b[0], a[1]], b, [a[0], b[1]]];
const area = (polygon) => Math.abs(sides(polygon).reduce((sum, [a, b]) => sum + a[0] * b[1] - a[1] * b[0], 0));

function contains(polygon, [x, y]) {
  const crosses = ([a, b]) => a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1]);
  return sides(polygon).filter(crosses).length % 2 === 1;
}

function nearestOn([a, b], [x, y]) {
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  const share = Math.min(1, Math.max(0, ((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy || 1)));
  return [a[0] + share * dx, a[1] + share * dy];
}

// To a neighbour's corner, or else to its side.
function snapped(point, own) {
  const others = [...state.world.fixed, ...draft.value.regions].filter((r) => r !== own && r.polygon);
  const onSides = () => others.flatMap((r) => sides(r.polygon)).map((side) => nearestOn(side, point));
  const nearest = (points) => points.filter((p) => isNear(p, point)).sort((a, b) => distance(a, point) - distance(b, point))[0];
  return (nearest(others.flatMap((r) => r.polygon)) ?? nearest(onSides()) ?? rounded(point)).slice(0, 2);
}

// The smallest region at the point.
function regionAt(point) {
  const size = (region) => (region.polygon ? area(region.polygon) : 0);
  const found = draft.value.regions.filter((r) => (r.polygon ? contains(r.polygon, point) : isNear(r.stop, point)));
  return draft.value.regions.indexOf(found.sort((a, b) => size(a) - size(b))[0]);
}

export function setTool(name) {
  tool = name;
  corners = [];
  pointer = null;
  hint(TOOLS[name][1]);
  showTools();
  view.redraw();
}

export function showTools() {
  fill(
    $("tools"),
    Object.entries(TOOLS).map(([name, [title]]) => button(title, () => setTool(name), { "aria-pressed": name === tool })),
    button("↶", draft.undo, { disabled: !draft.canUndo, "aria-label": "Undo", title: "Undo (Ctrl+Z)" }),
    button("↷", draft.redo, { disabled: !draft.canRedo, "aria-label": "Redo", title: "Redo (Ctrl+Y)" }),
  );
}

function finish(polygon) {
  setTool("select");
  draft.add([{ polygon }]);
  shapes.onDrawn();
}

const moved = (pose, point) => [...rounded(point), ...(pose ?? []).slice(2)];
const turner = (pose) => ahead(pose, robotSize() + 16);

// What a drag from this point changes.
function handleAt(point) {
  const { region, value } = draft;
  const corner = region?.polygon?.findIndex((own) => isNear(own, point)) ?? -1;
  const side = region?.polygon ? sides(region.polygon).findIndex((own) => isNear(halfway(own), point)) : -1;
  if (corner >= 0) return (to) => (region.polygon[corner] = snapped(to, region));
  if (region?.stop && isNear(region.stop, point)) return (to) => (region.stop = moved(region.stop, to));
  if (side >= 0) {
    const before = region.polygon;
    return (to) => (region.polygon = [...before.slice(0, side + 1), snapped(to, region), ...before.slice(side + 1)]);
  }
  if (value.start && isNear(value.start, point)) return (to) => (value.start = moved(value.start, to));
  if (value.start && isNear(turner(value.start), point)) {
    return ([x, y]) => (value.start[2] = rounded([Math.atan2(y - value.start[1], x - value.start[0])])[0]);
  }
  if (region?.polygon && regionAt(point) === draft.selected) {
    const { polygon, stop } = region;
    const shift = (own, to) => moved(own, [own[0] + to[0] - point[0], own[1] + to[1] - point[1]]);
    return (to) => Object.assign(region, { polygon: polygon.map((own) => shift(own, to)) }, stop && { stop: shift(stop, to) });
  }
  return null;
}

export const shapes = {
  onDrawn() {},

  grab(point) {
    if (tool === "box" && !corners.length) held = (to) => ((corners = [snapped(point)]), (pointer = snapped(to)));
    else held = tool === "select" ? handleAt(point) : null;
    return Boolean(held);
  },

  drag: (point) => held(point),

  drop(hasMoved) {
    if (hasMoved && tool === "box") finish(box(corners[0], pointer));
    else if (hasMoved) draft.commit();
  },

  hover(point) {
    pointer = tool === "box" || tool === "polygon" ? snapped(point) : null;
    if (pointer) view.redraw();
  },

  tap(point) {
    const index = regionAt(point);
    if (tool === "box" && corners.length) return finish(box(corners[0], snapped(point)));
    if (tool === "polygon" && corners.length > 2 && isNear(corners[0], point)) return finish(corners);
    if (tool === "box" || tool === "polygon") return corners.push(snapped(point));
    const was = tool;
    setTool("select");
    if (was === "stop" && index < 0) return draft.add([{ stop: rounded(point) }], "pose"), shapes.onDrawn();
    if (was === "start") draft.value.start = moved(draft.value.start ?? [0, 0, 0], point);
    else draft.selected = index;
    if (was === "stop") draft.region.stop = moved(draft.region.stop, point);
    draft.commit();
  },

  key(key) {
    if (key === "Escape") setTool("select");
    else if (key === "Enter" && corners.length > 2) finish(corners);
    else if (key === "Backspace" && corners.length) corners.pop();
    else if ((key === "Delete" || key === "Backspace") && draft.region) draft.removeSelected();
    else return false;
    return true;
  },

  draw(pen) {
    const { region, value } = draft;
    const handle = { fill: "#fff", stroke: ACCENT, width: 2 };
    if (region?.polygon) {
      line(pen, region.polygon, { stroke: ACCENT, width: 2.5, closed: true });
      sides(region.polygon).forEach((side) => dot(pen, halfway(side), 3, { fill: ACCENT }));
      region.polygon.forEach((corner) => dot(pen, corner, 5, handle));
    }
    if (region?.stop) dot(pen, region.stop, 6, handle);
    if (value.start) line(pen, [value.start, turner(value.start)], handle), dot(pen, turner(value.start), 4, handle);
    drawRobot(pen, value.start ?? (state.world.draft.start ? null : state.world.start));
    const open = pointer ? [...corners, pointer] : corners;
    const isBox = tool === "box" && open.length > 1;
    line(pen, isBox ? box(...open) : open, { stroke: ACCENT, fill: "#2456c922", dash: [5, 4], closed: isBox });
    open.forEach((corner) => dot(pen, corner, 4, handle));
  },
};
