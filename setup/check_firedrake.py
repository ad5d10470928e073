"""Try a borrowed Firedrake of another release: solids lean on parts that are not public.

It checks one stress and one gradient against their closed forms. ``--always`` checks any release.
"""

import sys
from importlib.metadata import version

TESTED = "2026.10"


def misses() -> list[float]:
    """Of a bar's force, E e, and of its slope by E."""
    import firedrake as fd
    import firedrake.adjoint as adjoint

    import feml_zoo

    mesh = fd.UnitSquareMesh(2, 2, quadrilateral=True)
    space = fd.VectorFunctionSpace(mesh, "CG", 1)
    adjoint.continue_annotation()
    modulus = fd.Function(fd.FunctionSpace(mesh, "DG", 0)).assign(1000.0)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = feml_zoo.Elastic(modulus, 0.0).attach(u)
    bcs = [fd.DirichletBC(space, 0, 1), fd.DirichletBC(space.sub(0), load, 2)]
    feml_zoo.LoadStepper(solid.residual(fd.TestFunction(space)), u, bcs, solid, load).step(1e-3)
    force = fd.assemble(solid.average("stress")[0, 0] * fd.dx)
    adjoint.pause_annotation()
    slopes = adjoint.compute_derivative(force, adjoint.Control(modulus))
    slope = (slopes[0] if isinstance(slopes, list) else slopes).dat.data_ro.sum()
    return [abs(force - 1), abs(slope / 1e-3 - 1)]


def main() -> None:
    release = version("firedrake")
    if release.startswith(TESTED) and "--always" not in sys.argv:
        return
    try:
        worst = max(misses())
        fault = None if worst < 1e-6 else f"a stress or a gradient is off by {worst:.1e}"
    except Exception as error:
        fault = repr(error)
    if fault:
        sys.exit(
            f"feml-zoo is tested with Firedrake {TESTED}, and fails with this {release}: {fault}. "
            "Set FEML_ZOO_PYTHON to a Python without Firedrake, and ./run builds its own."
        )


if __name__ == "__main__":
    main()
