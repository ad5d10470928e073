"""Conduction by backward Euler as a kernel, so that it steps and trains as a solid does."""

from collections.abc import Mapping

import firedrake as fd
import numpy as np

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.materials.conduction import CAPACITY, CONDUCTIVITY
from feml_zoo.materials.slots import Law
from feml_zoo.materials.tracing import SlotFunction
from feml_zoo.materials.watching import Excursion
from feml_zoo.operators.learned import Learned
from feml_zoo.solids.body import Body, LiveField, rows_of
from feml_zoo.solids.filters import Smoothing
from feml_zoo.solids.points import Points, degree_of
from feml_zoo.solids.tags import Region


class Conductor:
    """Its flux is (ρc Ṫ, k ∇T), and its state the temperature."""

    def __init__(
        self, T: fd.Function, regions: Mapping[Region, tuple[Law, Law]], weight: Expr
    ) -> None:
        space, binding = T.function_space(), Binding(on_mesh=True)
        mesh, degree = space.mesh().unique(), 2 * degree_of(space)
        self.regions, self.weight, self.smoothing = regions, weight, Smoothing({})
        self._masks = np.column_stack([Points(mesh, degree, tag).used for tag in regions])
        if mesh.comm.allreduce(int((self._masks.sum(axis=1) != 1).sum())):
            raise InputError("The regions must cover the mesh, each cell once.")
        self.dt, self._size = fd.Constant(1.0), mesh.geometric_dimension
        (temperature, *gradient), old = (
            graph.inputs("motion", 1 + self._size),
            graph.inputs("state", 1),
        )
        found: list[graph.Value] = [0.0, 0.0]
        self._uses: dict[Learned, Array] = {}
        """For each operator, the points at which it is used."""
        with binding.tracing():
            each = zip(graph.inputs("regions", len(regions)), regions.values(), self._masks.T)
            for inside, laws, mask in each:
                for i, (slot, law) in enumerate(zip((CAPACITY, CONDUCTIVITY), laws)):
                    slot.check(slot.gives, law)
                    function = SlotFunction(slot.gives, slot, law)
                    found[i] = graph.select(inside, 0.5, function(temperature), found[i])
                    for used, _ in function.operators:
                        self._uses[used] = self._uses.get(used, mask) | mask
            rate = (temperature - old[0]) / binding.value(self.dt)
        self.flux = [found[0] * rate, *(found[1] * g for g in gradient)]
        self.values: list[graph.Value] = [temperature]
        self.body = Body(Points(mesh, degree), binding, self.motion(T), old, 1)
        self.body.static["regions"] = self._masks.astype(float)
        self.body.curves = {}
        self._live = LiveField.of(self.body, self.flux)
        self.store(self.trial())

    def motion(self, u: Expr) -> list[Expr]:
        return [u, *(u.dx(i) for i in range(self._size))]

    virtual = motion

    def residual(self, v: Expr) -> Expr:
        work = fd.dot(self._live.expression(), fd.as_vector(self.virtual(v)))
        return work * self.weight * self.body.points.dx

    def fluxes(self) -> Array:
        self._live.refresh()
        return rows_of(self._live)

    def trial(self) -> Array:
        return self.body.sampled()[:, :1].copy()

    def inputs(self, new: Array) -> dict[Learned, Array]:
        return {law: new[mask] for law, mask in self._uses.items()}

    def overshoot(self, new: Array) -> tuple[float, str]:
        return 0.0, ""

    def check(self, new: Array) -> None:
        """The experiment checks the envelopes, once it has run."""

    def store(self, new: Array) -> None:
        self.body.state.dat.data_wo[...] = new.reshape(self.body.state.dat.data_ro.shape)

    def finish(self) -> list[Excursion]:
        return []

    def force_scale(self) -> float:
        return 0.0
