// Keeps the page in step with `cbadsl run --watch`, without moving the reader from their place.
"use strict";

const panel = () => document.getElementById("cbadsl-watch");
let shownPanel = null;

// The last chapter, table or figure that begins above the top of the window, and how far above.
function place() {
  const passed = [...document.querySelectorAll("section[id], figure[id]")]
    .map(element => ({id: element.id, top: element.getBoundingClientRect().top}))
    .filter(mark => mark.top <= 0);
  return {mark: passed.at(-1), scrolled: window.scrollY};
}

function returnTo({mark, scrolled}) {
  const element = mark && document.getElementById(mark.id);
  const top = element ? window.scrollY + element.getBoundingClientRect().top - mark.top : scrolled;
  window.scrollTo({top, behavior: "instant"});
}

async function showNewReport() {
  const page = new DOMParser().parseFromString(await (await fetch("/")).text(), "text/html");
  const before = place();
  document.documentElement.lang = page.documentElement.lang;
  document.documentElement.replaceChildren(page.head, page.body);
  returnTo(before);
}

async function follow() {
  let pause = 200;
  try {
    const state = await (await fetch("/state")).json();
    if (state.report !== panel().dataset.report) {
      await showNewReport();
      shownPanel = null;
    } else if (state.panel !== shownPanel) {
      panel().outerHTML = shownPanel = state.panel;
    }
  } catch {
    panel().dataset.state = "ended";
    panel().querySelector("p").textContent = panel().dataset.ended;
    shownPanel = null;
    pause = 5000;
  }
  setTimeout(follow, pause);
}

follow();
