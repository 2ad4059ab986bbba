// The map's canvas: panning and zooming with a mouse, fingers or keys.
// `page` may have draw, grab, drag, drop, tap, hover and key. They take points of the map frame.
import { $ } from "./dom.js";

const canvas = $("map");
const pointers = new Map();
let gesture = null;
let isQueued = false;

export const view = {
  centre: [0, 0],
  scale: 30, // pixels a metre
  page: {},
  bounds: [[0, 0], [10, 10]],

  toScreen([x, y]) {
    const { centre, scale } = view;
    return [view.width / 2 + (x - centre[0]) * scale, view.height / 2 - (y - centre[1]) * scale];
  },

  toMap([x, y]) {
    const { centre, scale } = view;
    return [centre[0] + (x - view.width / 2) / scale, centre[1] - (y - view.height / 2) / scale];
  },

  fit() {
    const [low, high] = view.bounds;
    const [width, height] = [canvas.clientWidth - 24, canvas.clientHeight - 70];
    view.scale = Math.max(0.01, Math.min(width / (high[0] - low[0]), height / (high[1] - low[1])));
    view.centre = [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2 + 22 / view.scale];
    view.isFitted = true;
    view.redraw();
  },

  // Moves the map only if the point is out of view.
  reveal(point) {
    const [x, y] = view.toScreen(point);
    if (x < 20 || y < 50 || x > view.width - 20 || y > view.height - 20) view.centre = [...point];
    view.redraw();
  },

  redraw() {
    if (!isQueued) requestAnimationFrame(draw);
    isQueued = true;
  },
};

function draw() {
  isQueued = false;
  [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
  const [width, height] = [view.width, view.height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  pen.lineJoin = pen.lineCap = "round";
  view.page.draw?.(pen);
  if (view.hasKeys && document.activeElement === canvas) {
    const [x, y] = [view.width / 2, view.height / 2];
    Object.assign(pen, { strokeStyle: "#2456c9", lineWidth: 1.5 });
    pen.stroke(new Path2D(`M${x - 12} ${y}h24M${x} ${y - 12}v24`));
  }
}

function move(dx, dy) {
  view.centre = [view.centre[0] - dx / view.scale, view.centre[1] + dy / view.scale];
  view.isFitted = false;
  view.redraw();
}

function zoom(factor, at = [view.width / 2, view.height / 2]) {
  const fixed = view.toMap(at);
  view.scale = Math.min(1000, Math.max(0.05, view.scale * factor));
  const now = view.toScreen(fixed);
  move(at[0] - now[0], at[1] - now[1]);
}

const at = (event) => [event.offsetX, event.offsetY];
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, at(event));
  view.hasKeys = false;
  if (gesture?.isHeld) view.page.drop(gesture.hasMoved);
  const isAlone = pointers.size === 1 && event.button === 0;
  gesture = { from: at(event), hasMoved: !isAlone, isHeld: isAlone && view.page.grab?.(view.toMap(at(event))) };
};

canvas.onpointermove = (event) => {
  const before = pointers.get(event.pointerId);
  const now = at(event);
  if (!before || !gesture) return view.page.hover?.(view.toMap(now));
  gesture.hasMoved ||= distance(gesture.from, now) > 5;
  if (!gesture.hasMoved) return;
  pointers.set(event.pointerId, now);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (gesture.isHeld) view.page.drag(view.toMap(now));
  else if (other) zoom(distance(now, other) / Math.max(1, distance(before, other)), other);
  else move(now[0] - before[0], now[1] - before[1]);
  view.redraw();
};

canvas.onpointerup = canvas.onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (gesture?.isHeld) view.page.drop(gesture.hasMoved);
  if (gesture && !gesture.hasMoved && event.type === "pointerup") view.page.tap?.(view.toMap(at(event)));
  gesture = pointers.size ? { hasMoved: true } : null;
  view.redraw();
};

canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-Math.sign(event.deltaY) * Math.min(0.25, Math.abs(event.deltaY) / (event.deltaMode ? 15 : 400))), at(event));
}, { passive: false });

canvas.onkeydown = (event) => {
  const step = event.shiftKey ? 4 : 40;
  const arrow = { ArrowLeft: [step, 0], ArrowRight: [-step, 0], ArrowUp: [0, step], ArrowDown: [0, -step] }[event.key];
  if (arrow) move(...arrow);
  else if (["+", "=", "-"].includes(event.key) && !event.ctrlKey) zoom(event.key === "-" ? 0.8 : 1.25);
  else if (event.key === "Enter" && view.hasKeys) view.page.tap?.([...view.centre]);
  else if (!view.page.key?.(event.key)) return;
  view.hasKeys ||= Boolean(arrow);
  if (view.hasKeys) view.page.hover?.([...view.centre]);
  event.preventDefault();
  view.redraw();
};

canvas.onkeyup = (event) => {
  view.hasKeys ||= event.key === "Tab";
  view.redraw();
};
canvas.onblur = view.redraw;
$("zoom-in").onclick = () => zoom(1.4);
$("zoom-out").onclick = () => zoom(1 / 1.4);
$("fit").onclick = view.fit;
new ResizeObserver(() => (view.isFitted ? view.fit() : view.redraw())).observe(canvas);
