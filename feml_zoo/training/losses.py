"""Experiments as a torch loss."""

from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np
import torch

from feml_zoo.arrays import Span
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Experiment, Run, merged
from feml_zoo.training.curves import TrainableCurve

Experiments: TypeAlias = Experiment | Sequence[Experiment]


def as_list(experiments: Experiments) -> list[Experiment]:
    tests = list(experiments) if isinstance(experiments, Sequence) else [experiments]
    if not all(isinstance(test, Experiment) for test in tests):
        raise InputError(
            "Give experiments. Wrap a function in feml_zoo.Simulation(function, laws)."
        )
    return tests


def laws_of(tests: list[Experiment]) -> list[TrainableCurve]:
    laws = dict.fromkeys(law for test in tests for law in test.laws)
    if not laws:
        raise InputError("There is nothing to learn: no experiment holds a Trainable.")
    return cast(list[TrainableCurve], list(laws))


def weights_of(laws: list[TrainableCurve]) -> list[torch.Tensor]:
    """Each once, though the parts of a law of several inputs may share a module."""
    return list({id(w): w for law in laws for w in law.parameters() if w.requires_grad}.values())


def reached_by(runs: list[Run]) -> dict[TrainableCurve, Span]:
    """The range of the inputs that each law of one input was given."""
    return cast(dict[TrainableCurve, Span], merged([run.reached for run in runs]))


def remember(tests: list[Experiment], runs: list[Run]) -> None:
    """Tell each law its latest runs. Its band belongs to earlier weights, so that goes."""
    for test, run in zip(tests, runs):
        for law in cast(list[TrainableCurve], test.laws):
            law.last_runs[id(test)], law.posterior, law.constrained = run, None, None


def mean_square(runs: list[Run]) -> float:
    return sum(run.squares for run in runs) / max(sum(len(run.residual) for run in runs), 1)


class _Loss(torch.autograd.Function):
    @staticmethod
    def forward(
        context: torch.autograd.function.FunctionCtx,
        runs: list[Run],
        laws: list[TrainableCurve],
        *rows: torch.Tensor,
    ) -> torch.Tensor:
        context.runs, context.laws = runs, laws
        return torch.tensor(mean_square(runs), dtype=torch.float64)

    @staticmethod
    def backward(
        context: torch.autograd.function.FunctionCtx, scale: torch.Tensor
    ) -> tuple[torch.Tensor | None, ...]:
        gradients = [run.gradient() for run in context.runs]
        scale = scale / max(sum(len(run.residual) for run in context.runs), 1)
        totals = [sum(g[law] for g in gradients if law in g) for law in context.laws]
        return None, None, *(scale * torch.tensor(total) for total in totals)


def loss(experiments: Experiments) -> torch.Tensor:
    """The mean squared residual of one or more ``experiments``, in units of their noise.

    It is a torch scalar, and its ``backward()`` runs the adjoint of each solve.
    """
    tests = as_list(experiments)
    laws, runs = laws_of(tests), [test.run() for test in tests]
    remember(tests, runs)
    return _Loss.apply(runs, laws, *(law.rows() for law in laws))


def taylor_test(experiments: Experiments, step: float = 1e-3, seed: int = 0) -> float:
    """The least order at which the loss's Taylor remainder falls: 2 if the gradient is right.

    Args:
        experiments: One experiment, or a list.
        step: The longest move of the weights. It is halved three times.
        seed: Of its direction.
    """
    tests = as_list(experiments)
    weights = weights_of(laws_of(tests))
    start, rng = [w.detach().clone() for w in weights], np.random.default_rng(seed)
    directions = [torch.tensor(rng.normal(size=tuple(w.shape))) for w in weights]
    value = loss(tests)
    gradients = torch.autograd.grad(value, weights, materialize_grads=True)
    slope = sum(float((g * d).sum()) for g, d in zip(gradients, directions))
    remainders = []
    with torch.no_grad():
        try:
            for size in step / 2.0 ** np.arange(4):
                for w, w0, d in zip(weights, start, directions):
                    w.copy_(w0 + size * d)
                moved = mean_square([test.run() for test in tests])
                remainders.append(abs(moved - float(value) - size * slope))
        finally:
            for w, w0 in zip(weights, start):
                w.copy_(w0)
    return float(np.min(-np.diff(np.log2(remainders))))
