// Builds elements. Text is only ever added as text, never as HTML.

export const $ = (id) => document.getElementById(id);

// `tag` may have classes, as in "p.soft". Properties that begin with "aria-" are attributes.
export function h(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name || "div");
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    for (const [key, value] of Object.entries(children.shift())) {
      if (key.startsWith("aria-")) element.setAttribute(key, value);
      else if (key === "style") Object.assign(element.style, value);
      else element[key] = value;
    }
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter(Boolean);
const FOCUSABLE = "button, input, select, textarea, summary";

// Replaces the children, and keeps the keyboard's focus and the scrolling of lists where they were.
export function fill(element, ...children) {
  const at = [...element.querySelectorAll(FOCUSABLE)].indexOf(document.activeElement);
  const scrolled = [...element.querySelectorAll(".list")].map((list) => list.scrollTop);
  element.replaceChildren(...present(children));
  element.querySelectorAll(".list").forEach((list, i) => (list.scrollTop = scrolled[i] ?? 0));
  element.querySelectorAll(FOCUSABLE)[at]?.focus({ preventScroll: true });
}

// As `fill`, but only if `data` has changed, so that a button does not vanish under a finger.
export function show(element, data, build) {
  const key = JSON.stringify(data ?? null);
  if (element.shown !== key) fill(element, build());
  element.shown = key;
}

export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);
export const pill = (text, kind = text) => h("span", { className: `pill ${kind}` }, text);
export const note = (kind, text) => h(`p.note.${kind}`, sentence(text));
export const sentence = (text) => (/^[a-z]+ /.test(text) ? text[0].toUpperCase() + text.slice(1) : text);

export function field(title, input, wide = false) {
  const kind = input.type === "checkbox" ? ".check" : "";
  return h(`label.field${kind}${wide ? ".wide" : ""}`, h("span", title), input);
}

export function select(options, value, more = {}) {
  const choices = Object.entries(options).map(([key, text]) => h("option", { value: key }, text));
  return Object.assign(h("select", more, choices), { value });
}

let toastTimer;
export function toast(text, kind = "") {
  Object.assign($("toast"), { textContent: sentence(text), className: kind, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), kind ? 8000 : 3000);
}

export function hint(text) {
  Object.assign($("hint"), { textContent: text, hidden: !text });
}

export function duration(seconds) {
  const whole = Math.round(seconds);
  return whole < 60 ? `${whole} s` : `${Math.floor(whole / 60)} min ${whole % 60} s`;
}
