"""What ``train`` asks of an optimiser."""

from feml_zoo.arrays import Array, Numeric
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.training.laplace import Laplace


class Optimiser:
    iterations: int
    """At most, unless the user says otherwise."""
    stuck = False
    """Whether it ended because no step, however short, lowered the misfit."""
    laplace: Laplace | None = None
    """The linearisation at the present weights, if there is one."""

    def __init__(self, tests: list[Experiment], runs: list[Run]) -> None:
        self.tests, self.runs = tests, runs

    def step(self) -> bool:
        """One iteration. Returns whether the fit has settled."""
        raise NotImplementedError

    def go_on_from(self, runs: list[Run]) -> None:
        """Take up these runs, after the weights have been changed from outside."""
        self.runs, self.laplace, self.stuck = runs, None, False

    def state(self) -> dict[str, Numeric]:
        """What a resumed run needs. What is left out, it gathers again."""
        return {}

    def restore(self, state: dict[str, Array]) -> None:
        pass
