"""The array operations that networks are written in: NumPy, torch and JAX here, ONNX
with its writer."""

from collections.abc import Callable
from typing import Protocol, cast

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError


class Backend(Protocol):
    """What an architecture may ask of an array library, beside arithmetic."""

    exp: Callable[..., Numeric]
    log: Callable[..., Numeric]
    tanh: Callable[..., Numeric]
    floor: Callable[..., Numeric]

    def clip(self, x: Numeric, low: float, high: float, /) -> Numeric: ...
    def constant(self, values: Numeric, /) -> Numeric: ...
    def column(self, x: Numeric, /) -> Numeric: ...
    def step(self, x: Numeric, /) -> Numeric: ...
    def softplus(self, x: Numeric, /) -> Numeric: ...
    def sigmoid(self, x: Numeric, /) -> Numeric: ...
    def running_sum(self, vector: Numeric, /) -> Numeric: ...
    def take(self, vector: Numeric, index: Numeric, /) -> Numeric: ...
    def lookup(self, edges: Array, columns: Array, x: Numeric, /) -> list[Numeric]: ...


class NumPyBackend:
    exp, log, tanh, clip = (staticmethod(f) for f in (np.exp, np.log, np.tanh, np.clip))
    floor, running_sum = staticmethod(np.floor), staticmethod(np.cumsum)

    def constant(self, values: Numeric) -> Numeric:
        return np.asarray(values, dtype=float)

    def column(self, x: Numeric) -> Numeric:
        return x[..., None]

    def step(self, x: Numeric) -> Numeric:
        """1 where x > 0, else 0."""
        return (x > 0).astype(float)

    def softplus(self, x: Numeric) -> Numeric:
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))

    def sigmoid(self, x: Numeric) -> Numeric:
        return np.exp(-self.softplus(-x))

    def take(self, vector: Numeric, index: Numeric) -> Numeric:
        """The entries at whole numbers that are held as floats; the first for NaN."""
        return vector[np.where(index > 0, index, 0).astype(int)]

    def lookup(self, edges: Array, columns: Array, x: Numeric) -> list[Numeric]:
        """Of each column, the entry whose index is the number of edges at or below x."""
        index = np.searchsorted(edges, x, side="right")
        return [column[index] for column in columns]


class TorchBackend:
    def __init__(self) -> None:
        import torch

        self.torch = torch
        self.exp, self.log, self.tanh = torch.exp, torch.log, torch.tanh
        self.clip, self.sigmoid, self.floor = torch.clamp, torch.sigmoid, torch.floor

    def constant(self, values: Numeric) -> Numeric:
        return self.torch.tensor(np.array(values, dtype=float))

    def column(self, x: Numeric) -> Numeric:
        return x[..., None]

    def step(self, x: Numeric) -> Numeric:
        return (x > 0).double()

    def softplus(self, x: Numeric) -> Numeric:
        return self.torch.nn.functional.softplus(x, threshold=40)

    def running_sum(self, vector: Numeric) -> Numeric:
        return vector.cumsum(0)

    def take(self, vector: Numeric, index: Numeric) -> Numeric:
        return vector.gather(0, index.nan_to_num().long().reshape(-1)).reshape(index.shape)

    def lookup(self, edges: Array, columns: Array, x: Numeric) -> list[Numeric]:
        index = self.torch.searchsorted(self.constant(edges), x.detach().contiguous(), right=True)
        return [self.constant(column)[index] for column in columns]


class JaxBackend:
    def __init__(self) -> None:
        import jax

        if not jax.config.read("jax_enable_x64"):
            raise InputError(
                'A law needs double precision: jax.config.update("jax_enable_x64", True).'
            )
        self.jax, self.own = jax, jax.numpy
        self.exp, self.log, self.tanh = self.own.exp, self.own.log, self.own.tanh
        self.floor, self.running_sum = self.own.floor, self.own.cumsum
        self.softplus, self.sigmoid = jax.nn.softplus, jax.nn.sigmoid

    def constant(self, values: Numeric) -> Numeric:
        return self.own.asarray(values, dtype=float)

    def column(self, x: Numeric) -> Numeric:
        return x[..., None]

    def clip(self, x: Numeric, low: float, high: float) -> Numeric:
        """JAX's own would halve the slope at either end."""
        return self.own.where(x < low, low, self.own.where(x > high, high, x))

    def step(self, x: Numeric) -> Numeric:
        return (x > 0).astype(float)

    def take(self, vector: Numeric, index: Numeric) -> Numeric:
        return vector[self.own.nan_to_num(index).astype(int)]

    def lookup(self, edges: Array, columns: Array, x: Numeric) -> list[Numeric]:
        index = self.own.searchsorted(self.constant(edges), x, side="right")
        return [self.constant(column)[index] for column in columns]

    def watch(self, check: Callable[..., Numeric], *x: Numeric) -> None:
        """Show the numbers to ``check``, under ``jit``, ``grad`` and ``vmap`` too."""
        self.jax.debug.callback(lambda *own: check(*map(np.asarray, own)), *x)


def plain_tensor(x: Numeric) -> Array:
    """The numbers of a tensor, of the whole batch within ``torch.func.vmap`` or ``grad``."""
    import torch

    while torch._C._functorch.is_functorch_wrapped_tensor(x):
        x = torch._C._functorch.get_unwrapped(x)
    with torch._C._DisableFuncTorch():
        return x.detach().cpu().double().numpy()


NUMPY = cast(Backend, NumPyBackend())
