"""Starting a costly fit from a cheap one."""

import copy
import warnings

import numpy as np
from scipy.optimize import least_squares

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, ZooWarning
from feml_zoo.experiments.experiment import Experiment
from feml_zoo.materials.scales import PLASTIC_STRAIN
from feml_zoo.operators.architectures import Fitted
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.laws import carried_on
from feml_zoo.training.losses import laws_of
from feml_zoo.training.textbook_fits import straight_on
from feml_zoo.training.train import train

_ITERATIONS, _PULL = 15, 1e-4


def _keep_rising(law: TrainableCurve) -> None:
    """Refit a textbook law to go straight on. If it levels off, the neck of the first simulation
    runs away, and no gradient leads back from there."""
    x, y = straight_on(law, law.reached()[1])
    coordinates = Coordinates(law)
    start = coordinates.position()

    def misses(position: Array) -> Array:
        coordinates.move(position - coordinates.position())
        return np.append(law(x) / y - 1, _PULL * (position - start))

    misses(least_squares(misses, start, max_nfev=60).x)


def start_from(cheap: list[Experiment], tests: list[Experiment]) -> None:
    """Fit the cheap experiments first, and keep that if the real ones can then be simulated."""
    if not any(test.laws for test in cheap):
        return
    laws = laws_of(cheap)
    before = [(law.ends, law.lift, copy.deepcopy(law.state_dict())) for law in laws]
    try:
        with warnings.catch_warnings(action="ignore", category=ZooWarning):
            train(cheap, iterations=_ITERATIONS, progress=False)
            for law in (law for law in laws if law.increasing and law.input == PLASTIC_STRAIN):
                if isinstance(law.architecture, Fitted):
                    _keep_rising(law)
                elif law.adapt:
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
