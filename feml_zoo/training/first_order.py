"""torch's optimisers on every weight, with the adjoint gradient."""

import numpy as np
import torch

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.training.losses import laws_of, loss, mean_square, reached_by, weights_of
from feml_zoo.training.optimiser import Optimiser


def widen_spans(runs: list[Run]) -> bool:
    """Give room to each untrained law of strain, as these optimisers cannot move a span later."""
    widened = False
    for law, (_, high) in reached_by(runs).items():
        fresh = law.adapt and not law.weights["head"].any()
        if fresh and law.input.bounds[0] == law.ends.low and 2 * high > law.ends.high:
            law.set_span(law.ends.low, 2 * high)
            widened = True
    return widened


class _FirstOrder(Optimiser):
    def __init__(self, tests: list[Experiment], runs: list[Run]) -> None:
        super().__init__(tests, runs)
        self.weights = weights_of(laws_of(tests))

    def _copy(self) -> list[torch.Tensor]:
        return [w.detach().clone() for w in self.weights]

    def _put_back(self, saved: list[torch.Tensor]) -> None:
        with torch.no_grad():
            for weight, value in zip(self.weights, saved):
                weight.copy_(value)

    def _evaluate(self) -> torch.Tensor:
        for weight in self.weights:
            weight.grad = None
        value = loss(self.tests)
        value.backward()
        slopes = [w.grad for w in self.weights if w.grad is not None]
        if not all(torch.isfinite(x).all() for x in (value, *slopes)):
            raise ConvergenceError("The loss is not finite.")
        self.runs = [laws_of([test])[0].last_runs[id(test)] for test in self.tests]
        return value


class Adam(_FirstOrder):
    """The paper's choice: Adam, on a one-cycle schedule that peaks at ``rate``.

    When the loss rises by half, the rate is halved and the momentum dropped. Otherwise it can throw
    a hardening law so high that nothing yields, and there the gradient is too small to return.
    """

    iterations = 200

    def __init__(
        self, tests: list[Experiment], runs: list[Run], rate: float, iterations: int
    ) -> None:
        super().__init__(tests, runs)
        self.optimiser = torch.optim.Adam(self.weights, rate)
        self.peak, self.total, self.done, self.good = rate, iterations, 0, self._copy()
        self.least: float = 1e300

    def state(self) -> dict[str, Numeric]:
        moments = self.optimiser.state_dict()["state"].items()
        saved = {f"{i} {name}": x.numpy() for i, entry in moments for name, x in entry.items()}
        return saved | {"counters": [self.peak, self.done, self.least]}

    def restore(self, state: dict[str, Array]) -> None:
        counters: list[Numeric] = [*state.pop("counters"), self.least]  # format 1 has only two
        self.peak, self.done, self.least = counters[:3]
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for key, array in state.items():
            moments.setdefault(int(key.split()[0]), {})[key.split()[1]] = torch.tensor(array)
        self.optimiser.load_state_dict(self.optimiser.state_dict() | {"state": moments})

    def step(self) -> bool:
        try:
            value = self._evaluate().item()
        except ConvergenceError:
            self._put_back(self.good)
            self.peak /= 2
            value = self._evaluate().item()
        if value > 1.5 * self.least:
            self.peak, self.least = self.peak / 2, value
            for moments in self.optimiser.state.values():
                moments["exp_avg"].zero_()
        self.least = min(self.least, value)
        self.good, phase = self._copy(), self.done / self.total
        floor, angle = (0.04, 1 - phase / 0.3) if phase < 0.3 else (0.0, (phase - 0.3) / 0.7)
        share = floor + (1 - floor) * (1 + np.cos(np.pi * angle)) / 2
        self.optimiser.param_groups[0]["lr"] = self.peak * share
        self.done += 1
        if self.done < self.total:  # the last weights are ones that were simulated
            self.optimiser.step()
        return self.done >= self.total


class LBFGS(_FirstOrder):
    iterations = 100

    def __init__(self, tests: list[Experiment], runs: list[Run]) -> None:
        super().__init__(tests, runs)
        self.optimiser = torch.optim.LBFGS(
            self.weights, max_iter=1, max_eval=20, line_search_fn="strong_wolfe"
        )
        self.stalls = 0

    def step(self) -> bool:
        before = mean_square(self.runs)

        def closure() -> torch.Tensor:
            try:
                return self._evaluate()
            except ConvergenceError:
                # A wall, from which the line search backs away.
                for weight in self.weights:
                    weight.grad = torch.zeros_like(weight)
                return torch.tensor(10 * before + 1, dtype=torch.float64)

        self.optimiser.step(closure)
        self.runs = [test.run() for test in self.tests]
        self.stalls = self.stalls + 1 if mean_square(self.runs) > before * (1 - 1e-6) else 0
        return self.stalls >= 3
