// Loads the world, and switches between the pages.
import { $, sentence } from "./dom.js";
import { draft } from "./draft.js";
import { loadMap } from "./drawing.js";
import { history } from "./history.js";
import { live, poll } from "./live.js";
import { mission } from "./mission.js";
import { ask, state } from "./server.js";
import { setWorld, site } from "./site.js";
import { view } from "./view.js";

const PAGES = { site, mission, live, history };
const tabs = [...document.querySelectorAll("[role=tab]")];

function showPage() {
  const first = state.world.names.length ? "mission" : "site";
  const name = Object.hasOwn(PAGES, location.hash.slice(1)) ? location.hash.slice(1) : first;
  view.page.leave?.();
  view.page = PAGES[name];
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab.dataset.page === name);
    $(tab.dataset.page).hidden = tab.dataset.page !== name;
  }
  view.page.enter();
  view.redraw();
}

async function firstWorld() {
  for (;;) {
    try {
      return await ask("world");
    } catch (error) {
      Object.assign($("lost"), { textContent: sentence(error.message), hidden: false });
      await new Promise((done) => setTimeout(done, 1000));
    }
  }
}

// The file may be changed elsewhere, and SLAM changes the map.
async function follow() {
  const world = await ask("world").catch(() => state.world);
  if (world.digest !== state.world.digest && !draft.isChanged) setWorld(world);
  state.world.map = world.map;
  view.bounds = world.view;
  loadMap(world.map.revision);
  setTimeout(follow, 5000);
}

setWorld(await firstWorld());
$("name").textContent = state.world.name;
$("mode").textContent = state.world.is_live ? "Live robot" : "Rehearsal";
$("mode").classList.toggle("running", state.world.is_live);
tabs.forEach((tab) => (tab.onclick = () => (location.hash = tab.dataset.page)));
addEventListener("hashchange", showPage);
view.fit();
showPage();
poll();
setTimeout(follow, 5000);
