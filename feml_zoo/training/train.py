"""``train``: fit every trainable law of some experiments, and give each its error band."""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict

from feml_zoo.errors import ConvergenceError, InputError, ZooWarning, check_choice
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.files import Json, PathLike
from feml_zoo.parallel import is_first_rank
from feml_zoo.progress import progress_bar
from feml_zoo.training.first_order import LBFGS, Adam, widen_spans
from feml_zoo.training.gauss_newton import GaussNewton, unknowns_of
from feml_zoo.training.judging import Doubt, doubts_of, excursions, judged
from feml_zoo.training.laplace import Laplace
from feml_zoo.training.losses import Experiments, as_list, laws_of, mean_square, remember
from feml_zoo.training.multivariate import TrainableMultivariate
from feml_zoo.training.optimiser import Optimiser
from feml_zoo.training.resume import Journal, discard
from feml_zoo.training.uncertainty import Discretisation, quantify

_MOST_REFINEMENTS = 2
METHODS: dict[str, type[Optimiser]] = {"gauss-newton": GaussNewton, "lbfgs": LBFGS, "adam": Adam}


def train(
    experiments: Experiments,
    *,
    validation: Experiments = (),
    method: str | None = None,
    iterations: int | None = None,
    rate: float = 0.03,
    resume: PathLike | None = None,
    callback: Callable[[int, float], None] | None = None,
    progress: bool = True,
    refine: bool = True,
    doubts: Sequence[str] = (),
    keep_resume: bool = False,
    band: bool = True,
    most_unknowns: int = 20_000,
) -> dict[str, Json]:
    """Train in place, with all experiments in one loss and each weighted by its noise.

    Args:
        experiments: One experiment, or a list.
        validation: Experiments whose loss is recorded, and has no effect.
        method: "gauss-newton" (the default for our own networks), "lbfgs" (the default for other
            torch modules) or "adam".
        iterations: At most this many.
        rate: At which Adam's one-cycle schedule peaks.
        resume: A file for the state after each iteration. If it exists, training goes on from it.
        callback: Called with the iteration and the loss.
        progress: Whether to show a bar, and the verdict.
        refine: Whether to end with one simulation on a finer discretisation, and to put its effect
            in the band. It applies to MechanicalTest and HeatTest.
        doubts: Warnings about the set-up that have been given already, for the verdict.
        keep_resume: Whether the file ``resume`` outlives the run, for you to remove once the
            result is saved.
        band: Whether to end by working out the error bands.
        most_unknowns: The budget for going on. While the finer discretisation moves a law by more
            than the noise does, and has at most so many unknowns, Gauss-Newton fits again as if
            on that, and checks the next finer one; twice at most. 0 never does.

    Returns:
        The summary that goes on the card, with the verdict. Then freeze or save the laws.
    """
    began, tests, held_out = time.perf_counter(), as_list(experiments), as_list(validation)
    laws = laws_of(tests)
    ours = all(law.architecture is not None for law in laws)
    method = method or ("gauss-newton" if ours else "lbfgs")
    check_choice("method", method, METHODS)
    if method == "gauss-newton" and not ours:
        raise InputError("Gauss-Newton needs our own networks. Use method='lbfgs' or 'adam'.")
    iterations = iterations or METHODS[method].iterations
    runs = _first_runs(tests)
    if method != "gauss-newton" and widen_spans(runs):
        runs = _first_runs(tests)
    optimiser = (
        Adam(tests, runs, rate, iterations) if method == "adam" else METHODS[method](tests, runs)
    )
    journal = Journal(resume, laws, runs, method)
    history: dict[str, list[float]] = {"training": []} | ({"validation": []} if held_out else {})

    def note_losses() -> None:
        history["training"].append(mean_square(optimiser.runs))
        if held_out:
            try:
                history["validation"].append(mean_square([test.run() for test in held_out]))
            except ConvergenceError:
                history["validation"].append(max(history["validation"] + history["training"]))

    if (saved := journal.restore()) is None:
        note_losses()
    else:
        history, optimiser.runs = saved[0], _first_runs(tests)
        optimiser.restore(saved[1])

    def settle(most: int) -> bool:
        settled = False
        with progress_bar("training", most, progress) as report:
            while not settled and (done := len(history["training"])) <= most:
                settled = optimiser.step()
                if _made_room(optimiser.runs):
                    optimiser.go_on_from(_first_runs(optimiser.tests))
                    settled = False
                note_losses()
                if optimiser.tests is tests:  # an interrupted refinement is done again
                    journal.save(history, optimiser.state())
                report(done, f"loss {history['training'][-1]:.5g}")
                if callback:
                    callback(done, history["training"][-1])
        remember(tests, optimiser.runs)
        return settled

    settled, check, refinements = settle(iterations), Discretisation(), 0
    while band and ours and all(len(run.residual) for run in optimiser.runs):
        check = quantify(optimiser.tests, optimiser.runs, _linearised(optimiser), refine)
        affordable = (
            0 < max((test.unknowns for test in check.corrected), default=0) <= most_unknowns
        )
        may_go_on = settled and method == "gauss-newton" and refinements < _MOST_REFINEMENTS
        if not (check.doubts and affordable and may_go_on):
            break
        optimiser.tests, refinements = check.corrected, refinements + 1
        optimiser.go_on_from(_first_runs(optimiser.tests))
        settled = settle(len(history["training"]) + iterations)
    runs, moves = optimiser.runs, check.moves
    stopped, own = _ending(settled, optimiser.stuck)
    own += doubts_of(runs) + check.doubts
    outside = [*excursions(runs), *map(Doubt, doubts)]
    verdict = judged(runs, stopped, own + outside)
    summary = {
        "method": method,
        "iterations": len(history["training"]) - 1,
        "loss": history["training"][-1],
        "seconds": round(time.perf_counter() - began, 1),
        "warnings": verdict.warnings,
        "verdict": asdict(verdict),
        "history": history,
    } | ({"moved by a finer discretisation": moves} if moves else {})
    if refinements:
        summary["refinements"] = refinements
    for law in laws:
        law.summary = summary
        for field in law.fields.values():
            field.dat.data_wo[...] = law.curve.rows.ravel()
    if not keep_resume:
        discard(resume)
    if progress and is_first_rank():
        print(verdict.lines()[0], file=sys.stderr)
    for text in verdict.warnings:
        if Doubt(text) not in outside:
            warnings.warn(text, ZooWarning, stacklevel=2)
    return summary


def _linearised(optimiser: Optimiser) -> Laplace:
    tests, runs = optimiser.tests, optimiser.runs
    if isinstance(optimiser, GaussNewton):
        return optimiser.laplace or optimiser.linearised()
    return optimiser.laplace or Laplace(tests, runs, unknowns_of(tests, runs))


def _made_room(runs: list[Run]) -> bool:
    """Whether any law of several inputs was near its ceiling, which has now been raised."""
    seen = [pair for run in runs for pair in run.seen.items()]
    return any([law.make_room(x) for law, x in seen if isinstance(law, TrainableMultivariate)])


def _ending(settled: bool, stuck: bool) -> tuple[str, list[Doubt]]:
    if not settled:
        text = "Training stopped at its limit of iterations, before it settled."
        return "it reached its limit of iterations", [Doubt(text, "Allow more iterations.")]
    return "no step, however short, lowered the misfit" if stuck else "the fit had settled", []


def _first_runs(tests: list[Experiment]) -> list[Run]:
    try:
        return [test.run() for test in tests]
    except ConvergenceError as error:
        raise ConvergenceError(
            f"An experiment cannot be simulated with the starting laws. {error} "
            "Start from a stiffer or stronger guess, or check the loads and their units."
        ) from None
