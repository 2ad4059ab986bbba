// What the pages draw on the map.
import { state } from "./server.js";
import { view } from "./view.js";

export const INK = "#1d2433";
export const ACCENT = "#2456c9";
export const ROUTE = "#e8650d";
export const ALARM = "#c81e2b";
const HUES = [210, 150, 275, 48, 185, 315, 95, 240]; // none is the route's or the alarm's
const mapImage = Object.assign(new Image(), { onload: view.redraw });

export function loadMap(revision) {
  if (mapImage.revision !== revision) mapImage.src = `api/map?revision=${(mapImage.revision = revision)}`;
}

export const nameOf = (region) => region.labels.join(" & ");

export function colourOf(region, alpha = 1) {
  const sum = [...nameOf(region)].reduce((total, letter) => total * 3 + letter.codePointAt(0), 0) % 9973;
  return `hsla(${HUES[sum % HUES.length || 0]}, 60%, 48%, ${alpha})`;
}

export function middleOf(region) {
  const points = region.polygon;
  if (region.stop || !points) return region.stop;
  return [0, 1].map((i) => (Math.min(...points.map((p) => p[i])) + Math.max(...points.map((p) => p[i]))) / 2);
}

export function line(pen, points, { stroke, fill, width = 1.5, dash = [], closed = false }) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...view.toScreen(point));
  if (closed) pen.closePath();
  paint(pen, { stroke, fill, width, dash });
}

export function dot(pen, point, radius, style) {
  pen.beginPath();
  pen.arc(...view.toScreen(point), radius, 0, 2 * Math.PI);
  paint(pen, style);
}

function paint(pen, { stroke, fill, width = 1.5, dash = [] }) {
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
  pen.setLineDash(dash);
  if (fill) pen.fill();
  if (stroke) pen.stroke();
  pen.setLineDash([]);
}

export function picture(pen, image, { origin, width, height }) {
  if (!image.width) return;
  pen.save();
  pen.translate(...view.toScreen(origin));
  pen.rotate(-origin[2]);
  pen.imageSmoothingEnabled = width * view.scale < image.width;
  pen.drawImage(image, 0, -height * view.scale, width * view.scale, height * view.scale);
  pen.restore();
}

export function drawRegions(pen, regions = state.world.draft.regions) {
  picture(pen, mapImage, state.world.map);
  for (const region of [...state.world.fixed, ...regions]) {
    const style = { fill: colourOf(region, region.neutral ? 0.08 : 0.2), stroke: colourOf(region), closed: true };
    if (region.polygon) line(pen, region.polygon, style);
    else dot(pen, region.stop, Math.max(5, 0.3 * view.scale), style);
    if (region.stop) dot(pen, region.stop, 3, { fill: INK });
    if (region.stop?.length > 2) line(pen, [region.stop, ahead(region.stop, 13)], { stroke: INK });
  }
}

// A name is left out where it would cover another, until the user zooms in.
export function drawNames(pen, regions = state.world.draft.regions) {
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const taken = [];
  for (const region of [...regions, ...state.world.fixed]) {
    const [x, low] = view.toScreen(middleOf(region));
    const y = low - (region.stop ? 20 : 0);
    const text = nameOf(region).slice(0, 30);
    if (x < -50 || y < 0 || x > view.width + 50 || y > view.height) continue;
    const half = pen.measureText(text).width / 2 + 4;
    if (taken.some(([u, v, other]) => Math.abs(u - x) < half + other && Math.abs(v - y) < 18)) continue;
    taken.push([x, y, half]);
    pen.beginPath();
    pen.roundRect(x - half, y - 9, 2 * half, 18, 5);
    paint(pen, { fill: "#ffffffd9" });
    pen.fillStyle = INK;
    pen.fillText(text, x, y + 1);
  }
}

export function ahead([x, y, yaw = 0], pixels) {
  return [x + (pixels / view.scale) * Math.cos(yaw), y + (pixels / view.scale) * Math.sin(yaw)];
}

export const robotSize = () => Math.max(8, state.world.robot_radius * view.scale);

export function drawRobot(pen, pose) {
  if (!pose) return;
  dot(pen, pose, robotSize(), { fill: "#fac71f", stroke: INK });
  if (pose.length > 2) line(pen, [pose, ahead(pose, robotSize())], { stroke: INK, width: 2 });
}

export function drawRoute(pen, points, stroke = ROUTE) {
  line(pen, points, { stroke: "#fff", width: 6 });
  line(pen, points, { stroke, width: 3 });
}

export function badge(pen, point, text, fill) {
  Object.assign(pen, { font: "700 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  dot(pen, point, Math.max(10, pen.measureText(text).width / 2 + 4), { fill, stroke: "#fff" });
  pen.fillStyle = "#fff";
  pen.fillText(text, ...view.toScreen(point));
}
