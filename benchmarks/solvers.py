"""LU against multigrid: ``./run python benchmarks/solvers.py [CELLS]``, on any number of ranks.

Each case is a clamped body of quadratic elements. A cube of 10 cells a side has 27,783 unknowns.
"""

import sys
import time

import firedrake as fd

import feml_zoo

# (model, lengths of the sides, hexahedra, the component of the top that moves, the loads)
CASES = {
    "foam, pressed": ("foam_elastoplastic", (1, 1, 1), False, 2, [-0.008, -0.016, -0.024]),
    "foam, hexahedra": ("foam_elastoplastic", (1, 1, 1), True, 2, [-0.008, -0.016, -0.024]),
    "steel, to yield": ("s355_elastoplastic", (1, 1, 1), False, 2, [0.001, 0.002, 0.004]),
    "steel, deep flow": ("ss304l_elastoplastic", (1, 1, 1), False, 2, [0.004, 0.03, 0.1]),
    "rubber, sheared": ("treloar_rubber", (1, 1, 1), False, 0, [0.01, 0.02, 0.03]),
    "foam, a bent beam": ("foam_elastoplastic", (0.5, 0.5, 4), False, 0, [0.2, 0.4, 0.6]),
}


def solve(case: str, cells: int, solver: str) -> str:
    name, sides, hexahedral, component, loads = CASES[case]
    counts = (max(round(cells * side), 1) for side in sides)
    space = fd.VectorFunctionSpace(fd.BoxMesh(*counts, *sides, hexahedral=hexahedral), "CG", 2)
    u, load, start = fd.Function(space), fd.Constant(0.0), time.perf_counter()
    solid = feml_zoo.load(name, outside="ignore").attach(u)
    top = fd.DirichletBC(space.sub(component), load, 6)
    F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 5), top]
    options = {"reactions": {"force": top}, "solver": solver}
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, **options)
    history = stepper.run(loads, progress=False)
    return (
        f"{case}, {space.dim():,} unknowns, {solver}: {time.perf_counter() - start:.1f} s, force "
        f"{history.reactions['force'][-1]:.6g}, Newton iterations {history.iterations}"
    )


if __name__ == "__main__":
    cells, *solvers = sys.argv[1:] or ["10"]
    for case in CASES:
        for solver in ("direct", "multigrid"):
            solve(case, 2, solver)  # compiles the kernels
        for solver in solvers or ("direct", "auto"):
            fd.PETSc.Sys.Print(solve(case, int(cells), solver))
