"""Driving one material point along a strain path, in NumPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.materials.point import LOCAL_TOLERANCE, Kinematics
from feml_zoo.materials.tensors import Tensor
from feml_zoo.operators.scalars import Array


@dataclass(frozen=True)
class Response:
    """One entry a step."""

    stress: Array
    """(steps, 3, 3), in the material's own measure."""
    plastic_strain: Array
    von_mises: Array
    damage: Array


def _path(values: Any) -> Array:
    try:
        path = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError("A path must be an array of numbers, of shape (steps, 3, 3).") from None
    if path.ndim != 3 or path.shape[1:] != (3, 3):
        raise InputError(f"A path must have the shape (steps, 3, 3), not {path.shape}.")
    if not np.isfinite(path).all():
        raise InputError("The path holds values that are not finite.")
    return path


def drive(material: Any, strains: Any, deformation_gradients: Any) -> Response:
    if (strains is None) == (deformation_gradients is None):
        raise InputError("Give either strains or deformation_gradients.")
    if strains is None:
        gradients = _path(deformation_gradients) - np.eye(3)
        if (np.linalg.det(gradients + np.eye(3)) <= 0).any():
            raise InputError("A deformation gradient must have a positive determinant.")
    else:
        path = _path(strains)
        if np.abs(path - path.transpose(0, 2, 1)).max(initial=0) > 1e-9 * abs(path).max(initial=0):
            raise InputError("Strains must be symmetric tensors: put half a shear on each side.")
        gradients = np.array([material.gradient_of(strain) for strain in path])

    kinematics, steps = Kinematics(), len(gradients)
    state = [0.0] * material.state_size(kinematics)
    response = Response(np.zeros((steps, 3, 3)), *np.zeros((3, steps)))
    inputs: dict[str, list[float]] = {slot: [] for slot in material.operators}
    for step, gradient in enumerate(gradients):
        with np.errstate(all="ignore"):
            new = material.update(kinematics, Tensor.of(kinematics.gradient, gradient.flat), state)
            response.stress[step] = [[new.own_stress[i, j] for j in range(3)] for i in range(3)]
        if not (new.error <= LOCAL_TOLERANCE and np.isfinite(response.stress[step]).all()):
            raise ConvergenceError(
                f"The update at step {step} did not converge. Take smaller steps, and check that "
                "the yield stress is finite, positive and does not fall."
            )
        state = new.state
        response.plastic_strain[step], response.von_mises[step] = state[0], new.von_mises
        if "hazard" in material.slots:
            response.damage[step] = material.damage_of(state[-1])
        for slot, seen in inputs.items():
            seen.append(new.inputs[slot])
    for slot, seen in inputs.items():
        material.operators[slot].check(seen)
    return response
