"""Transient conduction, under prescribed temperatures and exchanges of heat at the surfaces."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError
from feml_zoo.experiments.conductor import Conductor
from feml_zoo.experiments.history import History
from feml_zoo.experiments.observations import Observation
from feml_zoo.experiments.problem import Problem
from feml_zoo.materials.slots import Law
from feml_zoo.operators.learned import Learner
from feml_zoo.solids.arguments import choose_kinematics
from feml_zoo.solids.points import volume_factor
from feml_zoo.solids.tags import Boundary, Region

STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass(frozen=True)
class Surface:
    """The heat that enters a boundary:  ε q(t) − h (T − T_gas) − ε σ (T⁴ − T_walls⁴).

    Args:
        flux: The incident flux q in W/m², as a number or a function of time. With an emissivity,
            only that share of it is absorbed.
        convection: The coefficient h in W/(m² K): a number, or a trainable constant.
        emissivity: ε: a number, or a trainable constant.
        ambient: The temperature of the gas, in kelvin. By default, the initial one.
        walls: The temperature that the surface radiates to. By default, the ambient one.
        stefan_boltzmann: σ, if the units are not SI.
    """

    flux: float | Callable[[float], float] = 0.0
    convection: Law = 0.0
    emissivity: Law | None = None
    ambient: float | None = None
    walls: float | None = None
    stefan_boltzmann: float = STEFAN_BOLTZMANN


class HeatTest(History):
    """ρc ∂T/∂t = ∇·(k ∇T) by backward Euler, from a uniform temperature at t = 0.

    Args:
        mesh: The specimen.
        times: The end of each step, in seconds.
        observed: PointValues, with one row for each of ``times``.
        regions: For each cell tag, or None for the whole mesh, (ρc, k), in units that agree with
            the mesh's. Either may be trainable.
        sources: For each boundary tag, its temperature as a function of time.
        surfaces: For each boundary tag, a Surface. Boundaries in neither are insulated.
        initial: The temperature at t = 0, in kelvin as all others are.
        degree: Of the temperature.
        axisymmetric: Whether x is a radius, and y the axis.
    """

    max_cutbacks = 0  # other time steps would be another model
    smooth_loading = False

    def __init__(
        self,
        mesh: fd.MeshGeometry,
        times: ArrayLike,
        observed: Observation | Sequence[Observation] = (),
        *,
        regions: Mapping[Region, tuple[Law, Law]],
        sources: Mapping[Boundary, Callable[[float], float]] | None = None,
        surfaces: Mapping[Boundary, Surface] | None = None,
        initial: float,
        degree: int = 1,
        axisymmetric: bool = False,
    ) -> None:
        self.durations = np.diff(times, prepend=0)
        if not (self.durations > 0).all():
            raise InputError("The times must rise from above 0.")
        sources, surfaces = sources or {}, surfaces or {}
        self._given: dict[str, Expr] = {
            "regions": regions,
            "sources": sources,
            "surfaces": surfaces,
        }
        self._given |= {"initial": initial, "axisymmetric": axisymmetric}
        self.degree = degree
        self._histories: list[tuple[fd.Constant, float | Callable[[float], float]]] = []
        coefficients = [x for s in surfaces.values() for x in (s.convection, s.emissivity)]
        constants = {x: fd.Constant(float(x)) for x in coefficients if isinstance(x, Learner)}
        self.all_laws = [*(law for pair in regions.values() for law in pair), *constants]
        space = fd.FunctionSpace(mesh, "CG", degree)
        weight = (
            volume_factor(mesh, choose_kinematics(mesh, "axisymmetric")) if axisymmetric else 1.0
        )

        def following(history: float | Callable[[float], float]) -> fd.Constant:
            self._histories.append((value := fd.Constant(0.0), history))
            return value

        with stop_annotating():
            T = fd.Function(space).assign(initial)
            bcs = [fd.DirichletBC(space, following(f), tag) for tag, f in sources.items()]
            losses = {}
            for tag, s in surfaces.items():
                h, share = (
                    constants[x] if isinstance(x, Learner) else x
                    for x in (s.convection, s.emissivity)
                )
                gas, flux = s.ambient or initial, following(s.flux)
                if share is not None:
                    flux = share * (flux - s.stefan_boltzmann * (T**4 - (s.walls or gas) ** 4))
                losses[tag] = (h * (T - gas) - flux) * weight

            def rest(v: Expr) -> Expr:
                return sum(q * v * fd.ds(tag, degree=4 * degree) for tag, q in losses.items())

            self.problem = Problem(Conductor(T, regions, weight), T, bcs, rest, constants)
        super().__init__(times, observed)

    def go_to(self, position: float) -> None:
        time = self.load_at(position)
        for value, history in self._histories if position else ():
            value.assign(history(time) if callable(history) else history)

    def refined(self) -> "HeatTest":
        times = [self.load_at(i / 2) for i in range(1, 2 * len(self.loads) + 1)]
        observed = [seen.with_steps_halved() for seen in self.observed]
        return HeatTest(
            self.problem.space.mesh(), times, observed, degree=self.degree + 1, **self._given
        )
