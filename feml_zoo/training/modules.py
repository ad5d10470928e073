"""Torch modules of several inputs."""

from collections.abc import Sequence

import numpy as np
import torch

from feml_zoo.operators.architectures import ACTIVATIONS, Perceptron
from feml_zoo.operators.backends import TorchBackend
from feml_zoo.operators.network import Scaling
from feml_zoo.training.initial import flat_level


class Dense(torch.nn.Module):
    """A ``Perceptron`` of several inputs, which starts nearly flat at ``start``."""

    def __init__(
        self, shape: Perceptron, scalings: Sequence[Scaling], start: float, seed: int
    ) -> None:
        super().__init__()
        self.shape, self.scalings, self.start = shape, scalings, start
        rng, widths = np.random.default_rng(seed), (len(scalings), *shape.hidden)
        layers = [rng.normal(size=(a + 1, b)) / np.sqrt(a) for a, b in zip(widths, widths[1:])]
        head = np.append(np.zeros(widths[-1]), flat_level(shape))[:, None]
        self.layers = torch.nn.ParameterList(map(torch.tensor, [*layers, head]))
        """The last row of each holds its biases."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        xp = TorchBackend()
        columns = [scaling.encode(xp, one)[0] for scaling, one in zip(self.scalings, x.T)]
        units = 2 * torch.stack(columns, 1) - 1
        activations = [self.shape.activation for _ in self.shape.hidden] + [self.shape.output]
        for layer, name in zip(self.layers, activations):
            units = ACTIVATIONS[name](xp, units @ layer[:-1] + layer[-1])[0]
        return self.start * units


class Slice(torch.nn.Module):
    """A module along the coordinate of its first input, with those of the others at ``point``."""

    def __init__(
        self, whole: torch.nn.Module, scalings: Sequence[Scaling], point: Sequence[float]
    ) -> None:
        super().__init__()
        self.whole, self.scalings, self.point = whole, scalings, point

    def forward(self, s: torch.Tensor) -> torch.Tensor:
        coordinates = np.broadcast_arrays(s.detach().numpy()[:, 0], *self.point)
        x = [scaling.decode(one) for scaling, one in zip(self.scalings, coordinates)]
        return self.whole(torch.tensor(np.column_stack(x)))
