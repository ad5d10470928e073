"""A law that is written in JAX, and trained through a solve by JAX's own tools."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import numpy as np
import torch

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Run
from feml_zoo.operators.backends import JaxBackend
from feml_zoo.training.losses import Experiments, as_list, laws_of, mean_square, remember
from feml_zoo.training.trainable import Trainable

PyTree: TypeAlias = Any
"""Any tree of arrays, as JAX takes it."""


class _Adapter(torch.nn.Module):
    def __init__(self, function: Callable[[PyTree, jax.Array], jax.Array], tree: PyTree) -> None:
        super().__init__()
        self.function, self.tree = jax.jit(function), tree

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.tensor(np.array(self.function(self.tree, x.detach().numpy()[:, 0])))


class JaxTrainable(Trainable):
    """A law to learn that is a JAX function. It stands wherever a Trainable does.

    Args:
        function: Of (parameters, a vector of inputs). It gives one value for each.
        parameters: Any tree of arrays, at which training starts.
        span: As for Trainable, and so are the ``options``.
    """

    def __init__(
        self,
        function: Callable[[PyTree, jax.Array], jax.Array],
        parameters: PyTree,
        span: tuple[float, float],
        **options: Numeric,
    ) -> None:
        JaxBackend()  # which asks for double precision
        super().__init__(_Adapter(function, parameters), span, **options)

    def rows(self) -> torch.Tensor:
        if torch.is_grad_enabled():
            raise InputError("A JAX law has no torch weights. Train it with law.loss_of and Optax.")
        return super().rows()

    def loss_of(self, experiments: Experiments) -> Callable[[PyTree], jax.Array]:
        """The loss of the ``experiments`` as a function of the parameters, for ``jax.grad``.

        Each call simulates, so it cannot be jitted. It leaves the law at those parameters.
        """
        tests = as_list(experiments)
        if laws_of(tests) != [self]:
            raise InputError("This must be the only trainable law of the experiments.")

        def simulate(tree: PyTree) -> tuple[jax.Array, list[Run]]:
            if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree)):
                raise InputError("A solve cannot be traced. Call jax.grad on the loss without jit.")
            self.module.tree = tree
            remember(tests, runs := [test.run() for test in tests])
            return jax.numpy.asarray(mean_square(runs)), runs

        def forward(tree: PyTree) -> tuple[jax.Array, PyTree]:
            value, runs = simulate(tree)
            by_rows = sum(run.gradient()[self] for run in runs) / max(
                sum(len(r.residual) for r in runs), 1
            )
            pull = jax.vjp(lambda own: self.module.function(own, self.nodes), tree)[1]
            return value, pull(np.tensordot(by_rows, self.to_rows.numpy(), 2))[0]

        loss = jax.custom_vjp(lambda tree: simulate(tree)[0])
        loss.defvjp(forward, lambda slopes, scale: (jax.tree.map(lambda x: scale * x, slopes),))
        return loss
