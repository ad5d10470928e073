"""Starting a costly fit from a cheap one."""

import copy
import warnings

from feml_zoo.errors import ConvergenceError, ZooWarning
from feml_zoo.experiments.experiment import Experiment
from feml_zoo.materials.scales import PLASTIC_STRAIN
from feml_zoo.training.laws import carried_on
from feml_zoo.training.losses import laws_of
from feml_zoo.training.train import train

_ITERATIONS = 15


def start_from(cheap: list[Experiment], tests: list[Experiment]) -> None:
    """Fit the cheap experiments first, and keep that if the real ones can then be simulated."""
    if not any(test.laws for test in cheap):
        return
    laws = laws_of(cheap)
    before = [(law.ends, law.lift, copy.deepcopy(law.state_dict())) for law in laws]
    try:
        with warnings.catch_warnings(action="ignore", category=ZooWarning):
            train(cheap, iterations=_ITERATIONS, progress=False)
            for law in laws:
                if law.adapt and law.increasing and law.input == PLASTIC_STRAIN:
                    carried_on(law)
            for test in tests:
                test.run()
    except ConvergenceError:
        for law, (ends, lift, weights) in zip(laws, before):
            law.set_span(ends.low, ends.high)
            law.lift = lift
            law.load_state_dict(weights)
    for law in laws:
        law.last_runs.clear()
