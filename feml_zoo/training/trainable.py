"""``Trainable``: a law to learn, of one input or of several."""

from typing import Self

import numpy as np

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.operators.products import Products
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.multivariate import TrainableMultivariate, of_module, of_products


class Trainable(TrainableCurve):
    """A law to learn: a torch network that can stand in UFL, or in a slot of a material.

    For a law of two or three inputs, ``span``, ``input`` and ``stretch`` are lists, with one entry
    for each. Its ``network`` is then ``Products(trends)``, a ``Perceptron()`` or a torch module.

    Args:
        network: ``Perceptron()``, ``Monotone()``, ``Hazard()``, or any torch module that maps a
            float64 tensor of shape (n, inputs), in the inputs' own units, to n values. It is used
            as in ``eval()``.
        span: The inputs over which it can vary. Beyond, it follows its continuation.
        start: A rough size of the output, in its unit, at which our own networks begin.
        input: What it is a function of, with the unit.
        output: What it gives, with the unit.
        measure: The stress and strain measure: "small", "green" or "logarithmic".
        rise: How much a Monotone begins by rising over the span, as a share of ``start``.
        stretch: Above 0, resolves the start of the span (1 + stretch) times finer than its end.
        adapt: Let training move the span of one input to what the experiments reach.
        pieces: The number of cubics that stand for it in a solve.
        seed: Of the starting weights.
    """

    def __new__(  # type: ignore[misc]
        cls, network: Numeric = None, span: Numeric = None, *args: Numeric, **options: Numeric
    ) -> Self | TrainableMultivariate:
        if isinstance(network, Products):
            return of_products(network, span, *args, **options)
        if cls is Trainable and np.ndim(span) == 2:
            return of_module(network, span, *args, **options)
        if isinstance(options.get("input"), list | tuple):
            raise InputError("For several inputs, span is a list with (low, high) of each.")
        return super().__new__(cls)
