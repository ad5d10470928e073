"""What it costs to use a learned law."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import calculix
import firedrake as fd
import numpy as np
import torsion
from firedrake.assemble import get_assembler
from pairs import compare
from rock_paper import true_conductivity

import feml_zoo


def _jacobian(F: Any, u: Any) -> Callable[[], Any]:
    assembler = get_assembler(fd.derivative(F, u))
    return partial(assembler.assemble, tensor=assembler.allocate())


def rod() -> None:
    ways = [feml_zoo.load("foam_elastoplastic@1.1.0", outside="ignore"), torsion.TRUE_FOAM]
    for cell in (0.09, 0.06):
        mesh = feml_zoo.specimen("slotted_rod", cell=cell)
        size = 3 * fd.FunctionSpace(mesh[0], "CG", 2).dim()
        solves = (lambda way=way, mesh=mesh: torsion.twist(way, mesh, 2, False)[1] for way in ways)
        compare(f"rod, {size:,} unknowns, against the closed form", *solves, pairs=3, agree=0.02)


def plain_solve() -> None:
    """The same ten steps of the rod, each from the one before, with Firedrake's own solve."""
    foam = feml_zoo.load("foam_elastoplastic@1.1.0", outside="ignore")
    mesh, tags = feml_zoo.specimen("slotted_rod", cell=0.09)
    space, loads = fd.VectorFunctionSpace(mesh, "CG", 2), np.radians(1.75) * np.arange(1, 11) / 10

    def twist(way: str) -> Any:
        u, angle, (x, y, _) = fd.Function(space), fd.Constant(0.0), fd.SpatialCoordinate(mesh)
        solid, turn = foam.attach(u), fd.as_vector([-y, x, 0]) * angle
        F, ends = solid.residual(fd.TestFunction(space)), {tags["top"]: turn, tags["bottom"]: -turn}
        held = {tag: fd.Function(space) for tag in ends if "Functions" in way}
        bcs = [fd.DirichletBC(space, value, tag) for tag, value in (ends | held).items()]
        if way == "LoadStepper":
            stepper = feml_zoo.LoadStepper(F, u, bcs, solid, angle, solver="direct")
            stepper.run(loads, progress=False)
            return u.dat.data_ro
        options = {"solver_parameters": feml_zoo.solver_preset("direct", space)}
        solve = partial(fd.solve, F == 0, u, bcs, pre_apply_bcs=False, **options)
        if "solver" in way:
            problem = fd.NonlinearVariationalProblem(F, u, bcs)
            solve = fd.NonlinearVariationalSolver(problem, pre_apply_bcs=False, **options).solve
        for load in loads:
            angle.assign(load)
            for tag, value in held.items():
                value.interpolate(ends[tag])
            solve()
            solid.commit()
        return u.dat.data_ro

    for way in (
        f"rod, {space.dim():,} unknowns: plain solve, against LoadStepper",
        "- with the boundary values in Functions",
        "- with Functions, and one solver for all steps",
    ):
        compare(way, partial(twist, way), partial(twist, "LoadStepper"), 3, 1e-4)


def _heat(k: Any, space: Any, parameters: Any, measure: Any) -> tuple[Callable[[], Any], Any]:
    T, v = fd.Function(space), fd.TestFunction(space)
    F = k(T) * fd.inner(fd.grad(T), fd.grad(v)) * measure
    bcs = [fd.DirichletBC(space, 320, 1), fd.DirichletBC(space, 780, 2)]
    laplacian = fd.inner(fd.grad(fd.TrialFunction(space)), fd.grad(v)) * measure
    free = parameters.get("mat_type") == "matfree"
    problem = fd.NonlinearVariationalProblem(F, T, bcs, Jp=laplacian if free else None)
    solver = fd.NonlinearVariationalSolver(problem, solver_parameters=parameters)
    start = fd.Function(space).interpolate(320 + 460 * fd.SpatialCoordinate(space.mesh())[0])

    def solve() -> Any:
        T.dat.data[:] = start.dat.data_ro
        solver.solve()
        return T.dat.data_ro.copy()

    return solve, (F, T)


def heat() -> None:
    """Both at one degree of quadrature."""
    for cells in (16, 28):
        space = fd.FunctionSpace(fd.UnitCubeMesh(cells, cells, cells), "CG", 1)
        laws = (feml_zoo.load("rock_conductivity@1.0.0"), true_conductivity)
        solves, forms = zip(
            *(
                _heat(k, space, feml_zoo.solver_preset("multigrid", space), fd.dx(degree=2))
                for k in laws
            )
        )
        compare(
            f"3D heat, {space.dim():,} unknowns, against the closed form",
            *solves,
            pairs=5,
            agree=0.005,
        )
        compare("- its Jacobian alone", *(_jacobian(*form) for form in forms), pairs=15)


def ml_operator() -> None:
    import torch
    from firedrake.ml.pytorch import ml_operator as external

    law = feml_zoo.load("rock_conductivity@1.0.0", outside="ignore")

    class Module(torch.nn.Module):
        def forward(self, T: Any) -> Any:
            return law(T)

    free = {"mat_type": "matfree", "pmat_type": "aij", "ksp_type": "gmres", "pc_type": "lu"}
    free |= {"snes_lag_preconditioner": -2, "snes_lag_jacobian": 1, "snes_ksp_ew": True}
    for cells in (32, 64):
        space = fd.FunctionSpace(fd.UnitSquareMesh(cells, cells), "CG", 1)
        direct = feml_zoo.solver_preset("direct", space) | {"snes_linesearch_type": "basic"}
        theirs = external(Module(), function_space=space, inputs_format=1)
        ways = ((law, direct), (theirs, direct | free))
        solves = [_heat(k, space, parameters, fd.dx(degree=2))[0] for k, parameters in ways]
        label = f"2D heat, {space.dim():,} unknowns, against ml_operator (matrix-free GMRES)"
        compare(label, *solves, 3, 1e-3)


def against_calculix() -> None:
    material = feml_zoo.Elastoplastic(
        145.0, 0.3, feml_zoo.load("foam_hardening@1.1.0", outside="ignore")
    )
    mesh, tags = feml_zoo.specimen("slotted_rod", cell=0.06)
    space, travel = fd.VectorFunctionSpace(mesh, "CG", 2), 0.004

    def ours() -> Any:
        u, load = fd.Function(space), fd.Constant(0.0)
        solid, top = material.attach(u), fd.DirichletBC(space.sub(2), load, tags["top"])
        F, bcs = (
            solid.residual(fd.TestFunction(space)),
            [fd.DirichletBC(space, 0, tags["bottom"]), top],
        )
        stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"force": top})
        return stepper.run(travel * np.arange(1, 11) / 10, progress=False).reactions["force"]

    with TemporaryDirectory() as scratch:
        feml_zoo.export(material, "calculix", Path(scratch) / "material.inp")
        theirs = partial(calculix.pull, Path(scratch), mesh, 2, material.name, 2, travel, 10, False)
        compare(
            f"pulled rod, {space.dim():,} unknowns, against CalculiX (SPOOLES)",
            ours,
            theirs,
            3,
            0.005,
        )


def _process(code: str, **variables: str) -> None:
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("OMPI_", "PMIX_")) or "ROOT" in k
    }
    subprocess.run(
        [sys.executable, "-c", code], env=environment | variables, check=True, capture_output=True
    )


def loading() -> None:
    ours = "import feml_zoo; feml_zoo.load('foam_hardening')(0.01)"
    other = "import numpy, safetensors.numpy"
    compare(
        "import, load and one value, against importing",
        partial(_process, ours),
        partial(_process, other),
        15,
    )
