// The catalogue's filters and the manual's search. Both are kept in the address, for the Back button.
"use strict";

const wordsIn = text => text.toLowerCase().match(/[a-z0-9]+/g) ?? [];

// The terms are made by checkpoints/names.py, and this is its rule.
function matches(query, terms) {
  const words = wordsIn(query);
  return words.every(word => terms.includes(word)) || terms.includes(words.join(""));
}

function keptInAddress(ids, show) {
  const fields = ids.map(id => document.getElementById(id)), values = () => fields.map(field => field.value);
  function restore() {
    const kept = new URLSearchParams(location.hash.slice(1));
    for (const field of fields) field.value = kept.get(field.id) ?? "";
    show(...values());
  }
  for (const field of fields) {
    field.oninput = field.onchange = () => {
      history.replaceState(null, "", `#${new URLSearchParams(fields.filter(f => f.value).map(f => [f.id, f.value]))}`);
      show(...values());
    };
  }
  window.addEventListener("pageshow", restore);
  restore();
}

function filterTiles(words, physics, data) {
  const tiles = [...document.querySelectorAll(".tile")];
  for (const tile of tiles) {
    tile.hidden = !(matches(words, tile.dataset.terms.split(" "))
      && (!physics || tile.dataset.physics === physics) && (!data || tile.dataset.data === data));
  }
  for (const family of document.querySelectorAll(".family")) family.hidden = !family.querySelector(".tile:not([hidden])");
  document.getElementById("count").textContent = `${tiles.filter(t => !t.hidden).length} of ${tiles.length} models`;
}

function searchManual(query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean), hits = document.getElementById("hits");
  const count = (text, word) => text.toLowerCase().split(word).length - 1;
  const score = ({ title, text }) => words.reduce((product, word) => product * (10 * count(title, word) + count(text, word)), 1);
  const found = words.length ? MANUAL.filter(score).sort((a, b) => score(b) - score(a)) : [];
  hits.replaceChildren();
  if (words.length && !found.length) element(hits, "p", {}, "No section has all of these words.");
  for (const { page, title, text, link } of found.slice(0, 20)) {
    const hit = element(hits, "p"), start = Math.max(text.toLowerCase().indexOf(words[0]) - 60, 0);
    element(hit, "a", { href: link }, page === title ? page : `${page}: ${title}`);
    element(hit, "span", {}, ` … ${text.slice(start, start + 200)} …`);
  }
}

document.addEventListener("DOMContentLoaded", () => {
  if (document.getElementById("filters")) keptInAddress(["material", "physics", "data"], filterTiles);
  if (document.getElementById("hits")) keptInAddress(["words"], searchManual);
  if (document.getElementById("plot")) plot(document.getElementById("plot"));
  if (document.getElementById("given")) given(document.getElementById("given"));
});
