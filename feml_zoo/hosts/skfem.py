"""A material in scikit-fem, which assembles and solves. It lacks Newton's method: that is here."""

import numpy as np
import skfem
from numpy.typing import ArrayLike
from scipy import sparse

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.hosts.locking import warn_of_locking
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Kinematics

_MOST_ITERATIONS, _TOLERANCE = 25, 1e-10


class Body:
    """A material on a basis. Its ``points.committed`` holds the state, cell after cell.

    Args:
        material: Any without nonlocal state.
        basis: Of an ``ElementVector``.
        kinematics: "3d", "plane_strain" (the default in 2D), "plane_stress" or "axisymmetric",
            where x is the radius, and forces are those on the whole body.
    """

    def __init__(
        self, material: Material, basis: skfem.Basis, kinematics: str | None = None
    ) -> None:
        self.basis, self._size = basis, basis.mesh.dim()
        name = Kinematics(kinematics or ("3d" if self._size == 3 else "plane_strain")).name
        if (name == "3d") != (self._size == 3) or not isinstance(basis.elem, skfem.ElementVector):
            raise InputError(f"The kinematics {name!r} need an ElementVector on a mesh that fits.")
        if basis.Nbfun <= self._size * len(basis.mesh.t) and name != "plane_stress":
            warn_of_locking(material, "linear cells", "Use quadratic triangles or tetrahedra.")
        self._radii = np.array(basis.global_coordinates()[0]) if name == "axisymmetric" else None
        self._weights = np.ones_like(basis.dx) if self._radii is None else 2 * np.pi * self._radii
        self.points = material.points(
            basis.dx.size, plane_stress=name == "plane_stress", volumes=basis.dx * self._weights
        )
        self.residuals: list[float] = []
        """The norms of the last ``solve``, at each iteration."""

    def _gradient(self, u: skfem.DiscreteField) -> Array:
        """Of shape (cells, points, 3, 3)."""
        gradient = np.zeros((*self.basis.dx.shape, 3, 3))
        gradient[..., : self._size, : self._size] = np.moveaxis(u.grad, (0, 1), (2, 3))
        if self._radii is not None:
            gradient[..., 2, 2] = np.array(u)[0] / self._radii
        return gradient

    def assemble(self, u: Array, **conditions: ArrayLike) -> tuple[sparse.csr_matrix, Array]:
        """(the tangent, the internal forces) at ``u``, with ``points.update``'s ``conditions``."""
        gradient, cells = self._gradient(self.basis.interpolate(u)), self.basis.dx.shape
        trial = self.points.update(gradient.reshape(-1, 3, 3), **conditions)
        stress = trial.stress.reshape(*cells, 9) * self._weights[..., None]
        tangent = trial.tangent.reshape(*cells, 9, 9) * self._weights[..., None, None]

        def flat(v: skfem.DiscreteField) -> Array:
            return self._gradient(v).reshape(*cells, 9)

        work = skfem.LinearForm(lambda v, _: np.einsum("cpi,cpi->cp", stress, flat(v)))
        stiffness = skfem.BilinearForm(
            lambda w, v, _: np.einsum(
                "cpi,cpi->cp", flat(v), (tangent @ flat(w)[..., None])[..., 0]
            )
        )
        return stiffness.assemble(self.basis), work.assemble(self.basis)

    def solve(
        self,
        u: Array,
        held: ArrayLike,
        values: ArrayLike = 0.0,
        forces: Array | float = 0.0,
        **conditions: ArrayLike,
    ) -> Array:
        """Take one step, and commit it. Returns the reactions. If it fails, ``u`` is unchanged.

        Args:
            u: The displacement, which is updated in place. It is the first guess too.
            held: The degrees of freedom that are prescribed.
            values: Of those, at the end of the step.
            forces: The external ones, on every degree of freedom.
            **conditions: ``dt``, ``temperature`` and ``orientation``, as ``points.update`` takes.
        """
        guess, held, self.residuals = u.copy(), np.asarray(held), []
        free = np.setdiff1d(np.arange(len(u)), held)
        for _ in range(_MOST_ITERATIONS):
            tangent, internal = self.assemble(guess, **conditions)
            residual, change = internal - forces, np.zeros_like(u)
            change[held] = values - guess[held]
            self.residuals.append(float(np.linalg.norm(residual[free])))
            rounding = 1e-13 * np.linalg.norm(tangent.diagonal() * guess)
            balanced = self.residuals[-1] <= _TOLERANCE * np.linalg.norm(internal) + rounding
            if balanced and not change.any():
                self.points.commit()
                u[:] = guess
                return residual
            guess += skfem.solve(*skfem.condense(tangent, -residual, x=change, D=held))
            guess[held] = values
        raise ConvergenceError("Newton's method did not converge. Take a shorter step.")
