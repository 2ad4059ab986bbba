// The world as the user edits it, with undo.
import { state } from "./server.js";

const MOST_STEPS = 200;
let past = [];
let future = [];
let saved = "";
let current = "";

export const draft = {
  value: null,
  selected: -1,
  onChange() {},

  get region() {
    return draft.value.regions[draft.selected];
  },
  get isChanged() {
    return current !== saved;
  },
  get canUndo() {
    return past.length > 0;
  },
  get canRedo() {
    return future.length > 0;
  },

  reset() {
    past = [];
    future = [];
    saved = JSON.stringify(state.world.draft);
    restore(saved);
  },

  // Call it after changing `value`.
  commit() {
    const now = JSON.stringify(draft.value);
    if (now !== current) {
      past = [...past.slice(-MOST_STEPS), current];
      future = [];
      current = now;
    }
    draft.onChange();
  },

  undo: () => travel(past, future),
  redo: () => travel(future, past),

  // A region without labels gets the first free name, such as room3.
  add(regions, stem = "room") {
    const used = new Set([...state.world.fixed, ...draft.value.regions].flatMap((region) => region.labels));
    for (const region of regions) {
      const own = region.neutral ? "hall" : stem;
      let number = 1;
      while (used.has(own + number)) number += 1;
      const labels = region.labels ?? [own + number];
      used.add(labels[0]);
      draft.value.regions.push({ labels, ...region, id: null });
    }
    draft.selected = regions.length === 1 ? draft.value.regions.length - 1 : -1;
    draft.commit();
  },

  removeSelected() {
    draft.value.regions.splice(draft.selected, 1);
    draft.selected = -1;
    draft.commit();
  },
};

function travel(from, to) {
  if (!from.length) return;
  to.push(current);
  restore(from.pop());
}

function restore(text) {
  current = text;
  draft.value = JSON.parse(text);
  draft.onChange();
}
