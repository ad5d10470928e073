"""Seeded starting weights."""

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.operators.architectures import Architecture, Hazard, Monotone, Perceptron, Weights

_SHARPNESS = 8.0


def inverse_softplus(y: Array | float) -> Array:
    return y + np.log(-np.expm1(-np.maximum(y, 1e-12)))


def flat_level(architecture: Perceptron) -> float:
    """The latent output at which a perceptron starts."""
    return {"softplus": float(inverse_softplus(1.0)), "sigmoid": 0.0}.get(architecture.output, 1.0)


def initial_weights(architecture: Architecture, seed: int, rise: float) -> Weights:
    """A perceptron starts flat, with the bends of its first layer spread evenly over the span."""
    if isinstance(architecture, Hazard):
        breakpoints = np.linspace(0.2, 0.9, architecture.units)
        return {"log_strength": np.zeros(architecture.units), "log_breakpoint": np.log(breakpoints)}
    if architecture.kind in ("level", "textbook", "spline", "decades"):
        return {name: np.zeros(shape) for name, shape in architecture.shapes().items()}
    if not isinstance(architecture, Perceptron):
        raise InputError(f"An architecture of the kind {architecture.kind!r} cannot be trained.")
    rng, shapes = np.random.default_rng(seed), architecture.shapes()
    weights = {name: rng.normal(size=shape) / np.sqrt(shape[0]) for name, shape in shapes.items()}
    units = architecture.hidden[0]
    gains = _SHARPNESS * rng.uniform(0.7, 1.3, units) * (-1.0) ** np.arange(units)
    weights |= {"weight0": gains[None], "bias0": -gains * np.linspace(-1.1, 1.1, units)}
    if "weight1" in weights:
        weights["weight1"] /= _SHARPNESS
    level = flat_level(architecture)
    weights |= {"head": np.zeros(shapes["head"]), "offset": np.array([level])}
    if isinstance(architecture, Monotone):
        weights |= {"start": np.array([level]), "offset": np.array([inverse_softplus(rise)])}
    return weights
