"""The paper's synthetic fits, like for like: the data and the fit share one discretisation."""

import warnings
from typing import Any

import numpy as np
import rock_paper
from foam_data import true_hardening, true_modulus
from foam_fits import learn_hardening, learn_jointly, learn_modulus
from true_errors import largest_error

import feml_zoo


def report(label: str, laws: Any, truth: Any, span: tuple[float, float]) -> None:
    errors = 100 * np.array([largest_error(law, truth, span) for law in laws])
    print(
        f"{label} on {span[0]:g}-{span[1]:g}: median of {len(errors)} seeds "
        f"{np.median(errors):.2f} %, "
        f"from {errors.min():.2f} to {errors.max():.2f}",
        flush=True,
    )


def main() -> None:
    warnings.simplefilter("ignore", feml_zoo.EnvelopeWarning)  # as in the paper, E is continued
    moduli = [learn_modulus(seed, progress=False).freeze() for seed in range(20)]
    report("E, from the block", moduli, true_modulus, (0, 0.017))
    second = [learn_hardening(seed, moduli[seed], progress=False) for seed in range(5)]
    report("yield stress, from the disc", second, true_hardening, (0, 0.08))
    joint = zip(*(learn_jointly(seed, progress=False) for seed in range(5)))
    for label, laws, truth in zip(("E", "yield stress"), joint, (true_modulus, true_hardening)):
        report(f"{label}, jointly", laws, truth, (0, 0.08))
    rocks = [rock_paper.learn(seed, progress=False) for seed in range(5)]
    report("k", rocks, rock_paper.true_conductivity, (400, 700))


if __name__ == "__main__":
    main()
