// A steel from its data sheet, as materials/tensile_curves.py makes it. A test holds the two alike.
"use strict";

const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
const times = (vector, matrix) => matrix[0].map((_, j) => dot(vector, matrix.map(row => row[j])));
const clipped = (x, low, high) => Math.min(Math.max(x, low), high);

function impossible({ modulus }, proof, strength, elongation) {
  if (!(proof > 0 && strength > 0)) return "Give the proof stress and the tensile strength.";
  if (!(proof < strength)) return "The tensile strength must be above the proof stress.";
  if (proof <= 1e-5 * modulus || strength >= 0.05 * modulus) return "No steel has these figures. Check their unit.";
  const sound = elongation === null || (elongation > 0.004 + strength / modulus && elongation < 1);
  return sound ? "" : "The uniform elongation is the whole strain at the greatest force, as a share: 0.15 for 15 %.";
}

function tensileCurve(family, proof, strength, elongation) {
  const { modulus, ranges: [low, high] } = family, kind = elongation === null ? 0 : 1;
  const figures = [proof / modulus, strength / proof, elongation].slice(0, 2 + kind).map(Math.log);
  const scaled = figures.map((x, i) => (2 * x - low[i] - high[i]) / (high[i] - low[i]));
  const held = scaled.map(x => clipped(x, -1, 1));
  const terms = [1, ...held, ...held.flatMap((a, i) => held.slice(i).map(b => a * b))];
  const likeliest = () => Math.exp(clipped(dot(terms, family.elongation), low[2], high[2]));
  const first = 0.002 + proof / modulus, last = elongation ?? Math.max(likeliest(), 0.004 + 2 * strength / modulus);
  const slopes = times(times(terms, family.shapes[kind]), family.legendre).map((x, i) => family.fading[i] * Math.exp(x));
  const rise = slopes.reduce((sums, slope) => [...sums, sums.at(-1) + slope], [0]);
  const y = rise.map(r => proof + (strength - proof) * r / rise.at(-1));
  const spread = 1.959964 * Math.hypot(strength - proof, 0.1 * strength);
  const halves = y.map((_, i) => spread * Math.hypot(...family.errors[kind].map(mode => mode[i])));
  const covered = family.directions[kind].every((d, i) => dot(d, scaled) <= family.reaches[kind][i] + 0.01);
  const band = [-1, 1].map(sign => y.map((value, i) => value + sign * halves[i]));
  return { x: family.nodes.map(t => first + (last - first) * t * t), y, band, inside: y.map(() => covered) };
}

function given(root) {
  const family = JSON.parse(root.dataset.family), inputs = [...root.querySelectorAll("input")];
  const note = element(root, "p", { id: "note", "aria-live": "polite" }), result = element(root, "div");
  const curve = { across: "engineering strain", up: `engineering stress (${family.unit})`, logarithmic: [false, false] };

  function show() {
    const [proof, strength, elongation] = inputs.map(input => (input.value === "" ? null : Number(input.value)));
    result.replaceChildren();
    note.textContent = impossible(family, proof, strength, elongation);
    if (note.textContent) return;
    const slice = tensileCurve(family, proof, strength, elongation);
    if (!slice.inside[0]) note.textContent = "Warning: no coupons are like these figures, so this curve and its band are a guess.";
    element(result, "p", {}, "Uniaxial tension, from the proof stress to necking. The 95 % band is shaded.");
    draw(element(result, "svg", { role: "img", "aria-label": "The tensile curve" }), [{ curve, slice, colour: COLOURS[0] }]);
    const rows = slice.x.map((x, i) => [x, slice.y[i], slice.band[0][i], slice.band[1][i]].map(v => v.toPrecision(7)));
    const text = [[curve.across, curve.up, "lower end of the 95 % band", "upper end"], ...rows].join("\n") + "\n";
    const href = `data:text/csv,${encodeURIComponent(text)}`;
    element(element(result, "p"), "a", { class: "file", id: "csv", download: "curve.csv", href }, "curve.csv");
    const more = elongation === null ? "" : ` --uniform-elongation ${elongation}`;
    element(element(result, "pre"), "code", {},
      `feml-zoo given ${family.source} --proof-stress ${proof} --tensile-strength ${strength}${more} --out my_steel\n`
      + "feml-zoo export my_steel --to abaqus --out my_steel.inp");
  }
  root.oninput = show;
  show();
}
