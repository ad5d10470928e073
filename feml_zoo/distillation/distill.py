"""``distill``: a closed form for a learned operator."""

from dataclasses import dataclass, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.checkpoints.loading import as_model
from feml_zoo.distillation import engines
from feml_zoo.distillation.energies import Energy, nearest_energy
from feml_zoo.distillation.pruning import customary, map_leaves, values_of
from feml_zoo.distillation.selection import Candidate, choose, is_physical, pareto_front, polish
from feml_zoo.errors import ConvergenceError, InputError, check_choice, needing_extras
from feml_zoo.files import Json, PathLike
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.operators.architectures import Formula
from feml_zoo.operators.formulas import as_latex, as_python
from feml_zoo.operators.model import Model
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.network import Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Record, Section

SAMPLES = 500


@dataclass(frozen=True)
class Distillation:
    operator: Operator
    """The chosen formula, as an operator like any other."""
    formula: str
    """In Python syntax."""
    latex: str
    engine: str
    front: list[dict[str, Json]]
    """Complexity, loss, score and formula of each candidate that beats every simpler one."""
    r2: float
    """Against the network, where it was sampled."""
    max_error: float
    """Against the network, as a share of its largest value."""

    def table(self) -> list[list[str]]:
        rows = [
            [str(c["complexity"]), f"{c['loss']:.2e}", f"{c['score']:.2f}", c["formula"]]
            for c in self.front
        ]
        return [["Complexity", "Loss", "Score", "Formula"], *rows]

    def plot(self) -> bytes:
        """The front as a PNG image."""
        with needing_extras():
            from feml_zoo.zoo.figures import panels, png

        figure, (axes,) = panels()
        best = max(self.front, key=lambda c: c["score"])
        axes.semilogy([c["complexity"] for c in self.front], [c["loss"] for c in self.front], "o-")
        axes.plot(best["complexity"], best["loss"], "r*", markersize=15, label=self.formula)
        axes.set(
            xlabel="complexity (nodes)", ylabel="relative loss", title=f"Search by {self.engine}"
        )
        axes.locator_params(axis="x", integer=True)
        axes.legend()
        return png(figure)

    def section(self) -> Section:
        text = (
            f"Search by {self.engine} chose {self.formula}. Against the network, R² is "
            f"{self.r2:.5f} and the largest error is {100 * self.max_error:.2g} % of its peak."
        )
        within = [c["formula"] for c in self.front if c["in_band"]]
        if within and self.formula not in within:
            text += f" That leaves the error band; the simplest formula within it is {within[0]}."
        return Section("Closed form", text, self.table(), "front.png")


def distill(
    model: Model | PathLike,
    *,
    engine: str = "auto",
    seed: int = 0,
    span: tuple[float, float] | None = None,
    physical_span: tuple[float, float] | None = None,
) -> Distillation | Energy:
    """Search for a formula for an operator. Of a hyperelastic material, give the nearest Ogden or
    hyperfoam energy. Either result has a ``formula`` and its ``max_error``.

    Args:
        model: The model, or its name.
        engine: "pysr", "operon", or "auto", which takes PySR where it is installed.
        seed: Of the search.
        span: Where the operator is sampled; by default its envelope.
        physical_span: Where a formula must be finite, within bounds, and rising if the operator is.
            By default from near the input's physical bound to twice the envelope's end.
    """
    law = as_model(model)
    if isinstance(law, Hyperelastic) and not law.has_memory:
        return nearest_energy(law)
    if isinstance(law, Multivariate):
        raise InputError(f"{law.name} has several inputs. Only a law of one can be distilled.")
    if not isinstance(law, Operator):
        names = ", ".join(part.name for part in law.operators.values())
        raise InputError(f"{law.name} is a material. Distill one of its operators: {names}.")
    check_choice("engine", engine, ["auto", *engines.ENGINES])
    if engine == "auto":
        engine = "pysr" if engines.pysr_available() else "operon"
    (low, high), floor = law.envelope, law.input.bounds[0]
    if span is not None and not low <= span[0] < span[1] <= high:
        raise InputError(
            f"The span must rise, and lie within the envelope {low:.6g} to {high:.6g}."
        )
    start = 2 * low - high if floor is None else floor + (low - floor) / 300
    wide = np.linspace(*(physical_span or (start, high + max(abs(high), high - low))), 4000)

    x = np.linspace(*(span or law.envelope), SAMPLES)
    y, weight, noise = law.evaluate(x)[0], np.ones(SAMPLES), 0.0
    if law.posterior:
        # The search trusts the network as far as its band does, and no further.
        lower, upper = law.band(x)
        deviation = (upper - lower) / 3.92
        weight = 1 / np.maximum(deviation, 0.2 * np.median(deviation) + 1e-300)
        noise = 1 / (np.mean((weight * (y - np.average(y, weights=weight**2))) ** 2) + 1e-300)
    x_scale, y_scale = float(np.abs(x).max()), float(np.abs(y).max()) or 1.0
    trees = [
        ("*", y_scale, map_leaves(tree, lambda v: ("*", 1 / x_scale, v) if v == "x" else v))
        for tree in engines.ENGINES[engine](x / x_scale, y / y_scale, seed)
    ]
    candidates = polish(
        trees, x, y, weight, lambda tree: is_physical(tree, wide, law.output.bounds, law.increasing)
    )
    if not candidates:
        raise ConvergenceError("No candidate kept the law's physics. Try another seed.")
    front = [replace(c, tree=customary(c.tree)) for c in pareto_front(candidates, noise)]
    return _result(law, front, engine, x, (wide[0], wide[-1]))


def _result(
    law: Operator, front: list[Candidate], engine: str, x: Array, checked: tuple[float, float]
) -> Distillation:
    tree, symbol, (low, high) = choose(front).tree, law.input.symbol, law.envelope
    ends = replace(
        law.network.continuation, low=min((low + checked[0]) / 2, low), high=max(checked[1], high)
    )
    network = Network(Formula(tree), {}, Scaling(), ends)
    y, fitted = law.evaluate(x)[0], network.evaluate(x)[0]
    r2 = float(1 - np.mean((fitted - y) ** 2) / (np.var(y) + 1e-300))
    error = float(np.abs(fitted - y).max() / (np.abs(y).max() + 1e-300))
    lower, upper = law.band(x) if law.posterior else (y, y)

    def in_band(candidate: Candidate) -> bool:
        values = values_of(candidate.tree, x)
        return bool(np.mean((lower <= values) & (values <= upper)) >= 0.95)

    rows = [
        {"complexity": c.complexity, "loss": c.loss, "score": c.score}
        | {"in_band": in_band(c), "formula": as_python(c.tree, symbol)}
        for c in front
    ]
    formula = as_python(tree, symbol)
    record = Record(
        f"{law.name[:70]}_formula",
        law.version,
        f"{law.output.symbol} = {formula}, distilled from {law.name}@{law.version}.",
        law.record.licence,
        law.record.data,
        training={"engine": engine, "parents": [f"{law.name}@{law.version}"]},
        metrics={"r2_against_network": r2},
        limits=list(law.record.limits),
    )
    operator = replace(law, network=network, posterior=None, stored_curve=None, record=record)
    greek = rf"\{symbol}" if symbol in ("kappa", "sigma", "epsilon", "theta", "gamma") else symbol
    result = Distillation(operator, formula, as_latex(tree, greek), engine, rows, r2, error)
    return replace(result, operator=operator.with_evidence(result.section()))
