// The STOP button. It has a WebSocket of its own, because a browser makes only six requests at once.
import { $ } from "./dom.js";
import { tell } from "./server.js";

const REPEAT = 200; // ms
const LATE = 600; // ms after which the page says that the stop has not arrived
const SILENT = 3000; // ms after which a connection is given up
let socket = null;
let heardAt = 0;
// It outlasts a reload of the page.
let pressedAt = Number(sessionStorage.getItem("stop"));

function setPressed(time) {
  pressedAt = time;
  sessionStorage.setItem("stop", time);
  showState();
}

function showState() {
  const isLate = Date.now() - pressedAt > LATE;
  const text = isLate ? "STOP has not reached the robot. Use the robot's own stop button. Trying again…" : "Sending STOP…";
  if ($("stopping").textContent !== text) $("stopping").textContent = text;
  $("stopping").hidden = !pressedAt;
}

function connect() {
  socket?.close();
  const own = (socket = new WebSocket(new URL("api/stop", location.href.replace(/^http/, "ws"))));
  heardAt = Date.now();
  own.onopen = send;
  own.onmessage = ({ data }) => {
    heardAt = Date.now();
    if (data === "stopped") setPressed(0);
  };
}

function send() {
  if (socket.readyState === WebSocket.OPEN) socket.send(pressedAt ? "stop" : "ping");
}

function repeat() {
  if (socket.readyState === WebSocket.CLOSED || Date.now() - heardAt > SILENT) connect();
  send();
  showState();
}

$("stop").onclick = () => {
  setPressed(pressedAt || Date.now());
  repeat();
};
$("release").onclick = () => {
  setPressed(0);
  tell("stop", { engaged: false });
};
connect();
setInterval(repeat, REPEAT);
