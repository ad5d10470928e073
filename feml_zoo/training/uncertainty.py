"""What is not known of the laws once they are fitted: their envelopes and their bands."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.stats import t as student

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.defects import DefectCorrected
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.files import Json
from feml_zoo.operators.architectures import Spline
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.learned import Learner
from feml_zoo.operators.model import Frozen
from feml_zoo.text import rounded
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.judging import Doubt
from feml_zoo.training.laplace import Laplace
from feml_zoo.training.losses import reached_by

_NOTICED = 0.1  # the envelope ends where a change of the law by this share would go unnoticed
_NOTICED_AT = 2.0  # standard deviations
_WORSE = 4.0  # in the sum of squares
_NEGLIGIBLE = 0.005  # a move by the discretisation that is never worth a warning


def trim_envelopes(tests: list[Experiment], runs: list[Run], laplace: Laplace) -> None:
    """In a solve a few cells go far beyond the rest, and the measurements barely feel them."""
    reached = reached_by(runs)  # not the factors of a law of several inputs
    laws = [law for law in reached if law.adapt or law.increasing]
    if not laws or not all(test.is_discretised for test in tests):
        return
    steps: dict[Learner, Array] = {}
    for law in laplace.columns:
        rows = law.curve.rows
        beyond = np.arange(len(rows))[:, None] > np.arange(len(rows) - 1 if law in laws else 0)
        steps[law] = _NOTICED * rows[:, :, None] * beyond[:, None]
    felt: dict[Learner, Numeric] = dict.fromkeys(laws, 0.0)
    for test, run, weights in zip(tests, runs, laplace.weights_by_run(runs)):
        if not set(test.laws) & set(laws):
            continue
        squares = weights**2 @ run.jacobian({law: steps[law] for law in test.laws}) ** 2
        ends = np.cumsum([steps[law].shape[-1] for law in test.laws])[:-1]
        for used, part in zip(test.laws, np.split(squares, ends)):
            felt[used] = felt.get(used, 0.0) + part
    for law in laws:
        # In standard deviations, for a change of all that lies beyond each knot.
        sizes = np.maximum.accumulate(np.sqrt(felt[law])[::-1])
        knots = np.minimum(law.knots, reached[law][1])
        law.constrained = (
            float(np.interp(_NOTICED_AT, sizes, knots[::-1])) if sizes[-1] > _NOTICED_AT else None
        )


def _inputs(law: TrainableCurve, stretched: bool = False) -> Array:
    known = law.known_range() if law.inputs and law.has_been_used else (law.ends.low, law.ends.high)
    if not stretched:
        return np.linspace(*known, 17)
    low, high = law.scaling.encode(NUMPY, np.array(known))[0]
    return law.scaling.decode(np.linspace(low, high, 33))


def _relative_changes(
    laplace: Laplace, steps: Array, stretched: bool = False
) -> dict[TrainableCurve, Array]:
    """Of each law over its envelope, (inputs, steps), as a share of its values."""
    found = {}
    for law, columns in laplace.columns.items():
        x, rows = _inputs(law, stretched), laplace.directions[law] @ steps[columns]
        is_logarithm = isinstance(law.architecture, Spline)
        values = np.ones_like(x) if is_logarithm else np.abs(law.curve.evaluate(x)[0])
        size = np.maximum(values, 0.1 * values.max() + 1e-300)
        found[law] = law.curve.basis_at(x) @ rows.reshape(-1, steps.shape[1]) / size[:, None]
    return found


@dataclass(frozen=True)
class Discretisation:
    """What one simulation on a finer one showed."""

    step: Array | None = None
    """That it would ask for."""
    moves: dict[str, float] = field(default_factory=dict)
    """The size of that, for each law."""
    doubts: list[Doubt] = field(default_factory=list)
    corrected: list[Experiment] = field(default_factory=list)
    """The experiments, made to agree with it; or none, if a fit to those would be far worse."""


def discretisation(tests: list[Experiment], runs: list[Run], laplace: Laplace) -> Discretisation:
    if not any(test.is_discretised for test in tests):
        return Discretisation()
    try:
        refined = [test.refined() if test.is_discretised else None for test in tests]
        finer = [test.run() if test else run for test, run in zip(refined, runs)]
    except ConvergenceError as error:
        text = f"A finer discretisation could not be simulated, so its effect is not known. {error}"
        return Discretisation(doubts=[Doubt(text, "Give more load steps, or a finer mesh.")])
    residual = np.concatenate([run.residual for run in finer])
    step = laplace.response(residual - laplace.residual)
    moves: dict[str, float] = {}
    doubts = []
    for law, changes in _relative_changes(
        laplace, np.column_stack([step, laplace.spread()])
    ).items():
        move, noise = np.abs(changes[:, 0]), np.linalg.norm(changes[:, 1:], axis=1)
        factor = law.inputs and not law.has_been_used
        name = "factors of the law of several inputs" if factor else law.output.name
        moves[name] = max(float(move.max()), moves.get(name, 0))
        if move.max() > _NEGLIGIBLE and move @ move > noise @ noise:
            text = (
                f"A finer discretisation would move the {name} by up to "
                f"{rounded(100 * move.max(), 10 * move.max())} %, which is more than the "
                "noise does. The band includes it."
            )
            doubts.append(Doubt(text, "Refine the mesh, raise its degree, or take more steps."))
    # If the finer one cannot be made to fit, its error had been hiding another of the model's.
    noise = len(residual) if all(block.stated for block in laplace.blocks) else 0
    allowed = _WORSE * max(np.sum(laplace.residual**2), noise)
    if np.sum((residual + laplace.jacobian @ step) ** 2) > allowed:
        return Discretisation(step, moves, doubts)
    corrected = [
        DefectCorrected(test, own, fine.residual - run.residual) if own else test
        for test, own, run, fine in zip(tests, refined, runs, finer)
    ]
    return Discretisation(step, moves, doubts, corrected)


def _scatter(laplace: Laplace) -> dict[TrainableCurve, dict[str, Json]]:
    """Where one more specimen would fall, from the law that each record would give alone."""
    steps, sizes = laplace.by_records()
    if not sizes.size:
        return {}
    count = steps.shape[1]
    widening = student.ppf(0.975, count - 1) * np.sqrt(1 + 1 / count)
    found = {}
    for law, changes in _relative_changes(laplace, steps, stretched=True).items():
        # A factor of a law of several inputs says nothing alone, so that takes the records' levels.
        shares = (
            changes.std(axis=1, ddof=1)
            if law.has_been_used
            else np.full(len(changes), np.sqrt(np.mean(sizes**2)))
        )
        x, shares = (
            (_inputs(law, stretched=True) / law.ends.high).tolist(),
            (widening * shares).tolist(),
        )
        found[law] = {"records": count, "inputs": x, "shares": shares}
    return found


def _note(tests: list[Experiment], refined: bool) -> str:
    used = [law for test in tests for law in test.all_laws]
    parents = sorted({f"{law.name}@{law.version}" for law in used if isinstance(law, Frozen)})
    frozen = f"the frozen {', '.join(parents)}" if parents else "anything held fixed"
    counted = "the noise in the data and the discretisation" if refined else "the noise in the data"
    return f"It counts {counted}, but not the uncertainty of {frozen}."


def quantify(
    tests: list[Experiment], runs: list[Run], laplace: Laplace, refine: bool
) -> Discretisation:
    """Give each law its envelope and its band."""
    scatter = _scatter(laplace)
    laplace.count_shared_errors()
    trim_envelopes(tests, runs, laplace)
    check = discretisation(tests, runs, laplace) if refine else Discretisation()
    for law, posterior in laplace.posteriors(_note(tests, bool(check.moves)), check.step).items():
        law.posterior = replace(posterior, specimens=scatter.get(law))
    return check
