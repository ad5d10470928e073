"""Loads that follow the body as it moves."""

import firedrake as fd

from feml_zoo.arrays import Expr
from feml_zoo.solids.solid import Solid


def follower_pressure(solid: Solid, pressure: Expr, v: Expr, on: int | tuple[int, ...]) -> fd.Form:
    """The form that a pressure adds to the residual. It stays normal to the moving surface.

    Args:
        solid: The body. In plane stress, its thickness at the edge is estimated from its area: by
            Poisson's ratio at rest, or at constant volume if it is plastic. A commit warns if that
            is off.
        pressure: A number, a Constant or any scalar expression.
        v: The test function.
        on: The tag of the boundary.
    """
    u, mesh = solid.u, solid.mesh
    F = fd.Identity(mesh.geometric_dimension) + fd.grad(u)
    area = fd.cofac(F) * fd.FacetNormal(mesh)
    if solid.kinematics.name == "plane_stress":
        plastic = "plastic_strain" in solid.material.state_kinds()
        solid.thinning = 1.0 if plastic else solid.thinning_at_rest()
        area *= fd.det(F) ** -solid.thinning
    if solid.kinematics.name == "axisymmetric":
        area *= 1 + u[0] / fd.SpatialCoordinate(mesh)[0]
    return pressure * fd.dot(area, v) * solid.weight * fd.ds(on, degree=6)
