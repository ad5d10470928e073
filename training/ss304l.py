"""Train ss304l.toml as ``feml-zoo train`` does, and ship the result."""

from pathlib import Path

import feml_zoo
from feml_zoo.recipes.running import Recipe
from feml_zoo.zoo.saving import ship

RECIPE = Path(__file__).with_suffix(".toml")

if __name__ == "__main__":
    material = Recipe.read(RECIPE).train()
    training = material.record.training | {"command": "./run python training/ss304l.py"}
    for model in (material.hardening, material):
        ship(model.described(training=training))
    print(feml_zoo.load(material.name).metrics, training["seconds"], "s")
