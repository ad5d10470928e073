"""Train and ship the foam, from data of a finer discretisation than the fit's, on five seeds."""

from typing import Any

from foam_data import DATA, FIT, POISSON, true_hardening, true_modulus
from foam_fits import learn_jointly
from true_errors import PRECISION, distilled, scored

import feml_zoo
from feml_zoo.zoo.saving import ship

VERSION, SEEDS, SPAN, COMMAND = (
    "1.3.0",
    range(5),
    (0, 0.05),
    "./run python training/synthetic/foam.py",
)
ORIGIN = (
    "Simulated with the foam laws of the FEML paper: six reactions of a compressed block, and the "
    "displacement fields of a Brazilian disc at 15 loads, each value with 1 % noise. The data have "
    "a finer mesh, a higher degree and shorter steps than the fit."
)
LIMITS = [
    "Small strain, no rate or temperature dependence, and von Mises yield, which real foams lack.",
    "E(kappa) is not hyperelastic: a closed elastic cycle of shear and compression can "
    "create energy.",
    "Against the true law, the band of the modulus is too narrow. The card of foam_modulus has the "
    "figures.",
]
LAWS = {"foam_modulus": true_modulus, "foam_hardening": true_hardening}


def words(name: str, description: str) -> dict[str, Any]:
    facts = {"data": feml_zoo.Data("synthetic", ORIGIN), "limits": LIMITS, "version": VERSION}
    return facts | {"name": name, "description": description, "training": {"command": COMMAND}}


def main() -> None:
    fits, shipped = [learn_jointly(seed, DATA, FIT) for seed in SEEDS], []
    for (name, truth), laws in zip(LAWS.items(), zip(*fits)):
        description = f"A foam's {laws[0].output.name} against {laws[0].input.name}."
        frozen = [law.freeze(**words(name, description)).known_within(PRECISION) for law in laws]
        shipped.append(distilled(scored(frozen[0], frozen, truth, SPAN, COMMAND))[0])
        ship(shipped[-1])
    own = words(
        "foam_elastoplastic", "An elastoplastic foam whose modulus falls as it is compressed."
    )
    own["training"] = shipped[0].record.training
    tested = feml_zoo.Tested(monotonic=True)
    ship(feml_zoo.Elastoplastic(shipped[0], POISSON, shipped[1], tested=tested).described(**own))


if __name__ == "__main__":
    main()
