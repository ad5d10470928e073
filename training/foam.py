"""Train and ship the foam: 1.0.0 one law after the other, as in the paper, and 1.1.0 jointly."""

from typing import Any

from foam_data import POISSON, true_hardening, true_modulus
from foam_fits import learn_hardening, learn_jointly, learn_modulus
from scoring import distilled, scored

import feml_zoo
from feml_zoo.zoo.saving import ship

SEED, COMMAND = 0, "./run python training/foam.py"
DATA = feml_zoo.Data(
    "synthetic",
    "Simulated with the foam laws of the FEML paper: six reactions of a compressed block, and the "
    "displacement fields of a Brazilian disc at 15 loads, each value with 1 % noise.",
)
LIMITS = [
    "The data come from the same mesh and model that the training uses, "
    "so noise is the only error.",
    "Small strain, no rate or temperature dependence, and von Mises yield, which real foams lack.",
]
SOURCES = {
    "1.0.0": ("the block's reactions", "the disc's displacements, with foam_modulus frozen"),
    "1.1.0": ("the block and the disc together",) * 2,
}
SPANS = {"1.0.0": ((0, 0.017), (0, 0.08)), "1.1.0": ((0, 0.08), (0, 0.08))}


def words(version: str, name: str, description: str, parents: list[str]) -> dict[str, Any]:
    training = {"command": COMMAND, "noise seed": SEED, "parents": parents}
    facts = {"data": DATA, "limits": LIMITS, "training": training}
    return {"name": name, "version": version, "description": description} | facts


def finish(law: Any, version: str, index: int, parents: list[str]) -> Any:
    name, truth = [("foam_modulus", true_modulus), ("foam_hardening", true_hardening)][index]
    description = (
        f"A foam's {law.output.name} against {law.input.name}, from {SOURCES[version][index]}."
    )
    frozen = law.freeze(**words(version, name, description, parents))
    frozen = distilled(scored(frozen, truth, SPANS[version][index], COMMAND))[0]
    ship(frozen)
    print(frozen, frozen.metrics, frozen.record.training["seconds"], "s")
    return frozen


def compose(version: str, modulus: Any, hardening: Any) -> None:
    description = "An elastoplastic foam whose modulus falls as it is compressed."
    parents = [f"{law.name}@{version}" for law in (modulus, hardening)]
    material = feml_zoo.Elastoplastic(modulus, POISSON, hardening)
    ship(material.described(**words(version, "foam_elastoplastic", description, parents)))


if __name__ == "__main__":
    modulus = finish(learn_modulus(SEED, validate=True), "1.0.0", 0, [])
    hardening = learn_hardening(SEED, modulus, validate=True)
    compose("1.0.0", modulus, finish(hardening, "1.0.0", 1, ["foam_modulus@1.0.0"]))
    joint = learn_jointly(SEED, validate=True)
    compose("1.1.0", *(finish(law, "1.1.0", index, []) for index, law in enumerate(joint)))
