"""Train and ship rock_conductivity, with whichever of two networks validates better."""

import numpy as np
from rock_heat import learn, true_conductivity
from scoring import distilled, largest_error, scored

import feml_zoo
from feml_zoo.zoo.saving import ship

SEED, COMMAND, SPAN = 0, "./run python training/rock.py", (400, 700)
NETWORKS = {
    "SiLU, softplus output": feml_zoo.Perceptron(),
    "ReLU, sigmoid output (the paper's)": feml_zoo.Perceptron(activation="relu", output="sigmoid"),
}
WORDS = {
    "name": "rock_conductivity",
    "description": "A rock's thermal conductivity against temperature, from temperature fields.",
    "data": feml_zoo.Data(
        "synthetic",
        "Simulated with the conductivity of the FEML paper: a rough plate on a heated copper ring, "
        "its nodal temperatures at 12 times, each with 2 % noise.",
    ),
    "limits": [
        "The data come from the same mesh and time steps that the training uses, so noise is the "
        "only error.",
        "The heat capacity is taken as known and constant.",
    ],
}


def r_squared(law: feml_zoo.Operator, low: float, high: float) -> float:
    x = np.linspace(low, high, 500)
    return 1 - np.mean((law.evaluate(x)[0] - true_conductivity(x)) ** 2) / np.var(
        true_conductivity(x)
    )


if __name__ == "__main__":
    training = {"command": COMMAND, "noise seed": SEED}
    laws = {
        label: learn(SEED, network, validate=True).freeze(training=training, **WORDS)
        for label, network in NETWORKS.items()
    }
    losses = {
        label: law.record.training["history"]["validation"][-1] for label, law in laws.items()
    }
    best = min(losses, key=lambda label: losses[label])
    table = [["Network", "Validation loss", "Largest error on 400-700 K"]] + [
        [
            label,
            f"{losses[label]:.6f}",
            f"{100 * largest_error(law, true_conductivity, SPAN):.2f} %",
        ]
        for label, law in laws.items()
    ]
    text = f"Shipped, for its lower validation loss: {best}. The true law had no say in that."
    law = scored(laws[best], true_conductivity, SPAN, COMMAND)
    law, found = distilled(law.with_evidence(feml_zoo.Section("Choice of network", text, table)))

    results = [found, *(feml_zoo.distill(law, engine="operon", seed=seed) for seed in range(1, 5))]
    table = [["Search seed", "Formula", "R² on 400-700 K", "R² on 700-900 K"]] + [
        [seed, r.formula, *(f"{r_squared(r.operator, *span):.5f}" for span in (SPAN, (700, 900)))]
        for seed, r in enumerate(results)
    ]
    text = "The true law is (911.6/T)**0.62, and R² is taken against it."
    law = law.with_evidence(feml_zoo.Section("The closed form against the truth", text, table))
    ship(law)
    print(law, law.metrics, best, *table, sep="\n")
