// A model's plot. Text from a model only ever goes in as text.
"use strict";

function element(parent, tag, attributes = {}, text = "") {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, most, logarithmic) {
  const rough = (high - low) / most, power = 10 ** Math.floor(Math.log10(rough)), found = [];
  const even = power * [1, 2, 5, 10].find(factor => factor * power >= rough);
  const step = logarithmic ? Math.max(1, Math.round(even)) : even;
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push(logarithmic ? 10 ** (i * step) : i * step);
  return found.map(value => Number(value.toPrecision(6)));
}

// An axis from `start` to `end` in the picture, which holds all of `values`.
function axis(values, logarithmic, margin, start, end, most) {
  const scaled = value => (logarithmic ? Math.log10(value) : value);
  const known = values.filter(value => value !== null).map(scaled).filter(Number.isFinite);
  const [least, greatest] = [Math.min(...known), Math.max(...known)];
  const room = greatest > least ? margin * (greatest - least) : 0.1 * Math.abs(least) || 1;
  const [low, high] = [!logarithmic && least >= 0 ? Math.max(least - room, 0) : least - room, greatest + room];
  const within = value => Math.min(Math.max(logarithmic && value <= 0 ? low : scaled(value), low), high);
  return { at: value => start + (within(value) - low) / (high - low) * (end - start), ticks: ticks(low, high, most, logarithmic) };
}

function draw(svg, shown) {
  const width = svg.parentNode.clientWidth, height = Math.min(420, 0.85 * width), left = 68, base = height - 44;
  const { logarithmic, across, up } = shown[0].curve;
  const bands = shown.flatMap(({ slice }) => (slice.band ?? []).flatMap(end => end.filter((y, i) => slice.inside[i])));
  const X = axis(shown.flatMap(s => s.slice.x), logarithmic[0], 0, left, width - 16, width / 90);
  const Y = axis([...shown.flatMap(s => s.slice.y), ...bands], logarithmic[1], 0.06, base, 10, 6);
  const written = value => (value && Math.abs(Math.log10(Math.abs(value))) > 4 ? value.toExponential() : value);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (const x of X.ticks) {
    element(svg, "path", { d: `M${X.at(x)},${base}V10`, stroke: "#eee" });
    element(svg, "text", { x: X.at(x), y: height - 28, "text-anchor": "middle" }, written(x));
  }
  for (const y of Y.ticks) {
    element(svg, "path", { d: `M${left},${Y.at(y)}H${width - 16}`, stroke: "#eee" });
    element(svg, "text", { x: left - 5, y: Y.at(y) + 4, "text-anchor": "end" }, written(y));
  }
  element(svg, "text", { x: (width + left) / 2, y: height - 8, "text-anchor": "middle" }, across);
  element(svg, "text", { transform: `translate(14,${height / 2 - 15}) rotate(-90)`, "text-anchor": "middle" }, up);
  for (const { slice, colour } of shown) {
    const points = values => values.map((y, i) => `${X.at(slice.x[i])},${Y.at(y ?? Infinity)}`), line = points(slice.y);
    if (slice.band) {
      const outline = [...points(slice.band[0]), ...points(slice.band[1]).reverse()].join(" ");
      element(svg, "polygon", { class: "band", points: outline, fill: colour, opacity: 0.18 });
    }
    const known = line.map((p, i) => (slice.inside[i] && slice.inside[i - 1] ? "L" : "M") + p).join("");
    element(svg, "polyline", { points: line.join(" "), fill: "none", stroke: colour, "stroke-dasharray": "3 4" });
    element(svg, "path", { class: "law", d: known, fill: "none", stroke: colour, "stroke-width": 2.5 });
  }
}

const COLOURS = ["#1f6fb2", "#c8500a"];

function plot(root) {
  const own = CURVES[root.dataset.page], everything = Object.values(CURVES).flat();
  if (!own.length) return;
  const choices = element(root, "div", { class: "controls" }), sliders = element(root, "div", { class: "controls" });
  const first = element(element(choices, "label", {}, "Curve"), "select", { id: "curve" });
  const second = element(element(choices, "label", {}, "Draw with"), "select", { id: "other" });
  const mode = element(root, "p", { id: "mode" });
  const svg = element(root, "svg", { role: "img", "aria-label": "The law" }), legend = element(root, "div");
  element(root, "p", {}, "Solid is within the envelope, dashed is beyond it, and shaded is the 95 % band.");
  own.forEach((curve, i) => element(first, "option", { value: i }, curve.title));
  let shown = [];

  function redraw() {
    for (const one of shown) {
      const index = one.inputs.reduce((total, input) => total * (Number(input.max) + 1) + Number(input.value), 0);
      one.slice = one.curve.slices[index];
      one.inputs.forEach((input, i) => {
        const { label, stops } = one.curve.sliders[i], stop = stops[input.value];
        input.previousSibling.textContent = `${label}: ${typeof stop === "number" ? Number(stop.toPrecision(3)) : stop}`;
      });
    }
    draw(svg, shown);
  }
  function choose() {
    sliders.replaceChildren();
    legend.replaceChildren();
    mode.textContent = own[first.value].mode;
    shown = [own[first.value], everything[second.value]].filter(Boolean).map((curve, i) => {
      const colour = COLOURS[i];
      element(legend, "p", { style: `color:${colour}` }, `━ ${curve.title}`);
      const inputs = curve.sliders.map(({ stops }, j) => element(
        element(sliders, "label", { style: `color:${colour}` }, " "), "input",
        { type: "range", min: 0, max: stops.length - 1, value: j ? stops.length >> 1 : 0 }));
      return { curve, colour, inputs };
    });
    redraw();
  }
  function offer() {
    const curve = own[first.value];
    second.replaceChildren();
    element(second, "option", { value: -1 }, "nothing");
    everything.forEach((other, i) => {
      if (other !== curve && other.across === curve.across && other.up === curve.up) element(second, "option", { value: i }, other.title);
    });
    choose();
  }
  first.onchange = offer;
  second.onchange = choose;
  sliders.oninput = redraw;
  window.addEventListener("resize", redraw);
  offer();
}
