"""How often the 95 % band of the mean holds a made-up truth, over fresh noise. All is synthetic."""

from collections.abc import Callable

import numpy as np

import feml_zoo
from feml_zoo.arrays import Numeric
from feml_zoo.training import laws

SEEDS, NOISE, STRAINS = range(20), 3.0, np.linspace(0.003, 0.15, 50)
TRUTHS = {
    "Voce": lambda p: 300 + 250 * (1 - feml_zoo.exp(-20 * p)),
    "two knees": lambda p: 300 + 80 * (1 - feml_zoo.exp(-150 * p)) + 900 * p + 3000 * p * p,
}


def share_in_band(truth: Callable[[Numeric], Numeric], seed: int) -> float:
    clean = feml_zoo.Elastoplastic(2e5, 0.3, truth).homogeneous("uniaxial", STRAINS).true_stress
    seen = clean + np.random.default_rng(seed).normal(0, NOISE, len(clean))
    metal = feml_zoo.Elastoplastic(2e5, 0.3, law := laws.hardening(300.0, seed=seed))
    test = feml_zoo.HomogeneousTest(metal, "uniaxial", STRAINS, seen, noise=NOISE)
    feml_zoo.train(test, progress=False)
    frozen = law.freeze()
    lower, upper = frozen.band(p := np.linspace(*frozen.envelope, 100))
    return float(np.mean((lower <= truth(p)) & (truth(p) <= upper)))


if __name__ == "__main__":
    for name, truth in TRUTHS.items():
        shares = [share_in_band(truth, seed) for seed in SEEDS]
        print(f"{name}: {100 * np.mean(shares):.0f} % of the envelope, over {len(SEEDS)} seeds")
