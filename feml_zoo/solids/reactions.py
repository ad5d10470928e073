"""Reactions, from the residual at the supports."""

import warnings
from typing import TypeAlias

import firedrake as fd
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError, ZooWarning

Support: TypeAlias = fd.DirichletBC | tuple[fd.DirichletBC, Expr]
_STALE = 0.02  # of a reaction, by which lever arms at rest may change it without a warning


def direction_moves(support: Support) -> bool:
    """Whether a reaction's direction holds a field or a Constant, and so may change."""
    if not isinstance(support, tuple):
        return False
    direction = _as_ufl(support[1])
    constants = ufl.algorithms.analysis.extract_type(direction, fd.Constant)
    return bool(constants or ufl.algorithms.extract_coefficients(direction))


def _as_ufl(direction: Expr) -> Expr:
    return fd.as_vector(direction) if isinstance(direction, tuple | list) else fd.as_ufl(direction)


def virtual_motion(space: fd.FunctionSpace, support: Support) -> fd.Function:
    """The field on which a residual gives a reaction.

    For a condition on one component, that is 1 on its nodes. Otherwise ``support`` is a pair of a
    condition and a direction, such as (0, 0, 1) for a force or a rotation field for a torque.
    """
    bc, direction = support if isinstance(support, tuple) else (support, 1.0)
    direction = fd.as_vector(direction) if isinstance(direction, tuple | list) else direction
    if bc.function_space().value_shape != fd.as_ufl(direction).ufl_shape:
        raise InputError(
            "A reaction needs a direction. Give a condition on one component, such as V.sub(1), "
            "or a pair (condition on the whole vector, direction)."
        )
    with stop_annotating():
        motion = fd.Function(space)
        fd.DirichletBC(bc.function_space(), direction, bc.sub_domain).apply(motion)
    return motion


def _work(forces: fd.Cofunction, motion: fd.Function) -> float:
    with forces.dat.vec_ro as force, motion.dat.vec_ro as direction:
        return float(force.dot(direction))


class Reaction:
    """One reaction of a stepper. Its direction is taken as things stand after each step.

    displacement: at finite strain, that by which lever arms that were written at rest go stale.
    """

    def __init__(
        self, name: str, space: fd.FunctionSpace, support: Support, displacement: Expr
    ) -> None:
        self.name, self._space, self._support = name, space, support
        self._motion, self._moves = virtual_motion(space, support), direction_moves(support)
        self._where_points_are: Support | None = None
        if displacement is not None and isinstance(support, tuple) and not self._moves:
            direction, x = _as_ufl(support[1]), fd.SpatialCoordinate(space.mesh().unique())
            if ufl.domain.extract_domains(direction):
                self._where_points_are = support[0], ufl.replace(direction, {x: x + displacement})

    def __call__(self, forces: fd.Cofunction) -> float:
        motion = virtual_motion(self._space, self._support) if self._moves else self._motion
        value = _work(forces, motion)
        if self._where_points_are is not None:
            moved = _work(forces, virtual_motion(self._space, self._where_points_are))
            with forces.dat.vec_ro as force, motion.dat.vec_ro as direction:
                rounding = 1e-6 * force.norm() * direction.norm()
            if abs(moved - value) > _STALE * abs(moved) + rounding:
                self._where_points_are = None
                warnings.warn(
                    f"The direction of the reaction {self.name!r} is written for the body at rest. "
                    f"It gives {value:.4g}, and {moved:.4g} where the points now are. For a torque "
                    "or a moment, write x + u in place of x.",
                    ZooWarning,
                    stacklevel=2,
                )
        return value


def measured(F: Expr, reactions: list[Reaction]) -> dict[str, float]:
    if not reactions:
        return {}
    with stop_annotating():
        forces = fd.assemble(F)
        return {reaction.name: reaction(forces) for reaction in reactions}
