"""What it costs to learn a law."""

import resource
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import firedrake as fd
import foam_data
import foam_fits
import numpy as np
import torch
from pairs import compare, timed
from true_errors import largest_error

import feml_zoo
from feml_zoo.training import laws


def _block(cells: int, law: Any) -> Any:
    loads = -np.linspace(0.005, 0.05, 10)
    material, observed = (
        feml_zoo.Elastoplastic(145.0, 0.3, law),
        feml_zoo.Curve(loads, 0 * loads, noise=1.0),
    )
    mesh = fd.UnitSquareMesh(cells, cells, quadrilateral=True)
    return feml_zoo.MechanicalTest(
        material, mesh, loads, observed, fixed=[(3, None), (4, 0)], moved=(4, 1), degree=1
    )


def _in_torch_fem(test: Any, law: Any) -> Callable[[], Any]:
    """The same mesh and cubics, and the derivative of the same loss by the cubics' rows.

    Its model is built here, outside the timer, and it chooses its own solver.
    """
    import calculix
    from torchfem import Planar
    from torchfem.materials import IsotropicPlasticityPlaneStrain

    torch.set_default_dtype(torch.float64)
    curve, (nodes, cells) = law.curve, calculix.nodes_and_cells(test.points.mesh, 1)
    rows, knots, origins = (torch.tensor(a) for a in (curve.rows, curve.knots, curve.origins))
    rows.requires_grad_()

    def hardening(p: Any, slope: bool = False) -> Any:
        index = torch.searchsorted(knots, p.detach().contiguous(), right=True)
        (a, b, c, d), t = rows[index].unbind(-1), p - origins[index]
        return b + t * (2 * c + 3 * d * t) if slope else a + t * (b + t * (c + t * d))

    material = IsotropicPlasticityPlaneStrain(
        145.0, 0.3, hardening, partial(hardening, slope=True), 1e-9
    )
    model = Planar(torch.tensor(nodes), torch.tensor(cells, dtype=torch.int64), material)
    top, bottom = (torch.tensor(np.isclose(nodes[:, 1], y)) for y in (1, 0))
    model.constraints[top | bottom] = True
    model.displacements[top, 1] = test.loads[-1]
    increments = torch.tensor(np.append(0, test.loads / test.loads[-1]))
    options = {"max_iter": 25, "max_cutbacks": 0, "atol": 1e-10, "return_intermediate": True}

    def solve() -> Any:
        forces = model.solve(increments, differentiable_parameters=rows, **options)[1]
        squares = (forces[1:, top, 1].sum(dim=1) ** 2).sum()
        return [float(squares.detach()), *torch.autograd.grad(squares, rows)[0][:, 0].tolist()]

    return solve


def torch_fem() -> None:
    def ours(test: Any, law: Any) -> Any:
        run = test.run()
        return [run.squares, *run.gradient()[law][:, 0]]

    for cells, pairs in ((21, 3), (70, 3)):
        # With soft hardening on the finer mesh, torch-fem converges only if it cuts its steps.
        law = laws.hardening(2.0, reach=0.3, rise=6.0)
        test = _block(cells, law)
        label = f"history and gradient, {test.problem.space.dim():,} unknowns, against torch-fem"
        compare(
            label,
            partial(ours, test, law),
            _in_torch_fem(test, law),
            pairs,
            1e-4,
        )


def gradient() -> None:
    """The forward run is not given the solution of an earlier one."""
    data, law = foam_data.measure(0), laws.hardening(2.3, reach=0.1)
    tests = {
        "the disc": foam_data.disc_test(
            feml_zoo.load("foam_modulus", outside="ignore"), law, data.displacements
        ),
        "a block of 10,082 unknowns": _block(70, law),
    }
    for name, test in tests.items():
        compare(f"one gradient, against one forward run: {name}", test.run().gradient, test.run, 7)


def optimisers() -> None:
    """Adam has the paper's epochs and peak rates."""
    warnings.simplefilter("ignore", feml_zoo.ZooWarning)
    modulus = feml_zoo.load("foam_modulus@1.0.0")
    fits = {
        "modulus": (
            partial(foam_fits.learn_modulus, 0),
            foam_data.true_modulus,
            0.017,
            (200, 0.03),
        ),
        "hardening": (
            partial(foam_fits.learn_hardening, 0, modulus),
            foam_data.true_hardening,
            0.08,
            (400, 0.05),
        ),
    }
    for name, (fit, truth, end, (epochs, rate)) in fits.items():
        for method in ("gauss-newton", "lbfgs", "adam"):
            options = {"iterations": epochs, "rate": rate} if method == "adam" else {}
            law = fit(method=method, progress=False, **options).freeze()
            facts, error = law.record.training, largest_error(law, truth, (0, end))
            print(
                f"{name} by {method}: {facts['iterations']} iterations, {facts['seconds']} s, "
                f"loss {facts['loss']:.3g}, largest error {100 * error:.2f} %",
                flush=True,
            )


def memory() -> None:
    law, peaks = laws.hardening(2.0, reach=0.3), []
    test, optimiser = _block(12, law), torch.optim.Adam(law.parameters(), 1e-4)
    for _ in range(200):
        optimiser.zero_grad()
        feml_zoo.loss(test).backward()
        optimiser.step()
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    print(f"peak memory: {peaks[19]:.0f} MiB after 20 epochs, {peaks[-1]:.0f} MiB after 200")


def reader() -> None:
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "table.csv"
        values = np.random.default_rng(0).normal(size=(10**6, 4))
        np.savetxt(path, values, "%.5f", ";", header="t (s);x (mm);F (kN);T (K)", comments="")
        path.write_text(path.read_text().replace(".", ","))
        print(
            "a million rows of four columns, with decimal commas: "
            f"{timed(partial(feml_zoo.read_table, path))[0]:.1f} s"
        )
