"""Stress and tangent of small-strain J2 in 3D, from rest, at many points that nearly all yield."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pairs import compare

import feml_zoo

E, NU, YIELD, SLOPE, COUNT = 2e5, 0.3, 250.0, 2e3, 20_000
_RANDOM = np.random.default_rng(0).normal(0, 2e-3, (COUNT, 3, 3))
STRAINS = (_RANDOM + _RANDOM.transpose(0, 2, 1)) / 2
Work = Callable[[], Any]
"""It returns the first normal stress at each point."""


def _voigt(pairs: str, shear: float) -> Any:
    index = np.array([[int(c) for c in pair] for pair in pairs.split()]).T
    return STRAINS[:, *index] * np.where(index[0] == index[1], 1, shear)


def _ours() -> Work:
    """The kernel that a solid runs, with a law that is read from its cubics."""
    from feml_zoo.kernels import graph
    from feml_zoo.kernels.binding import Binding
    from feml_zoo.kernels.program import Program
    from feml_zoo.kernels.tensors import SYMMETRIC, Tensor
    from feml_zoo.materials.point import Conditions
    from feml_zoo.materials.tracing import Tracer

    material = feml_zoo.Elastoplastic(E, NU, lambda p: np.interp(p, [0, 1], [YIELD, YIELD + SLOPE]))
    binding, seeds = Binding(), graph.inputs("motion", 6)
    with binding.tracing():
        tracer = Tracer(material, Conditions())
        step = tracer.step(Tensor.of(SYMMETRIC, seeds, symmetric=True))
    stress = [step.stress[index] for index in SYMMETRIC]
    program = Program.of([*stress, *tracer.layout.pack(step.new)], stress, seeds)
    motion = np.ascontiguousarray(STRAINS[:, *np.transpose(SYMMETRIC)])
    given = binding.given() | {"motion": motion, "state": np.zeros((COUNT, 7))}
    return lambda: program(given, binding.laws())[:, 0]


def _simcoon() -> Work:
    from simcoon import _core

    def zeros(*shape: int) -> Any:
        return np.zeros((*shape, COUNT), order="F")

    change, none = np.asfortranarray(_voigt("00 11 22 01 02 12", 2).T), np.empty((0, 0, 0))
    turn = np.asfortranarray(np.eye(3)[:, :, None] + zeros(3, 3))
    constants = np.array([[E, NU, 0.0, YIELD, SLOPE, 1.0]]).T
    given = zeros(6), change, none, none, zeros(6), turn, constants, zeros(8), 0.0, 1.0, zeros(4)
    return lambda: _core.umat("EPICP", *given, n_threads=1)[0][0]


def _neml() -> Work:
    from neml import block, elasticity, hardening, models, ri_flow, surfaces

    elastic = elasticity.IsotropicLinearElasticModel(E, "youngs", NU, "poissons")
    rule = hardening.LinearIsotropicHardeningRule(YIELD, SLOPE)
    flow = ri_flow.RateIndependentAssociativeFlow(surfaces.IsoJ2(), rule)
    model = models.SmallStrainRateIndependentPlasticity(elastic, flow)
    stress, rest, tangent = (
        np.zeros_like(STRAINS),
        np.zeros_like(STRAINS),
        np.zeros((COUNT, *[3] * 4)),
    )
    state, (heat, *works) = np.zeros((2, COUNT, model.nstore)), np.zeros((5, COUNT))
    given = STRAINS, rest, heat, heat, 1.0, 0.0, stress, rest, *state, tangent, *works

    def work() -> Any:
        block.block_evaluate(model, *given)
        return stress[:, 0, 0]

    return work


def _jaxmat() -> Work:
    import equinox
    import jax
    from jaxmat import materials, tensors

    class Linear(equinox.Module):
        def __call__(self, p: Any) -> Any:
            return YIELD + SLOPE * p

    elastic = materials.LinearElasticIsotropic(E=E, nu=NU)
    model = materials.vonMisesIsotropicHardening(elasticity=elastic, yield_stress=Linear())

    def stress(strain: Any) -> Any:
        given = tensors.SymmetricTensor2(array=strain)
        found = model.constitutive_update(given, model.init_state(), 0.0)[0].array
        return found, found

    both = jax.jit(jax.vmap(jax.jacfwd(stress, has_aux=True)))
    mandel = jax.numpy.asarray(_voigt("00 11 22 01 02 12", 2**0.5))
    return lambda: jax.block_until_ready(both(mandel))[1][:, 0]


def _torch_fem() -> Work:
    import torch
    from torchfem.materials import IsotropicPlasticity3D

    torch.set_default_dtype(torch.float64)
    model = IsotropicPlasticity3D(E, NU, lambda p: YIELD + SLOPE * p, lambda p: SLOPE).vectorize(
        COUNT
    )
    strain, state = torch.tensor(STRAINS), torch.zeros(COUNT, 1)
    given = strain, 0 * strain, 0 * strain, state, 0 * strain, state, 1
    return lambda: model.step(*given)[0][:, 0, 0]


def j2_points() -> None:
    others = {"simcoon": _simcoon, "neml": _neml, "jaxmat": _jaxmat, "torch-fem": _torch_fem}
    for name, other in others.items():
        compare(f"J2 at {COUNT:,} points, against {name}", _ours(), other(), 3, 1e-4)


def _update_against_its_kernel(label: str, material: feml_zoo.Material) -> None:
    points = material.points(COUNT)
    points.update(STRAINS)
    given, laws, program = points._tried, points._laws, points.program
    rows = np.empty((COUNT, program.width))
    compare(
        f"{label} at {COUNT:,} points, against the bare kernel",
        lambda: points.update(STRAINS).stress[:, 0, 0].copy(),
        lambda: program(given, laws, rows=rows)[:, 0].copy(),
        pairs=21,
        agree=1e-12,
    )


def host_points() -> None:
    """The kernel gives the same 9 + 81 numbers, from checked inputs into rows that it reuses."""
    _update_against_its_kernel("J2", feml_zoo.Elastoplastic(E, NU, YIELD))
    _update_against_its_kernel("S355 at finite strain", feml_zoo.load("s355_elastoplastic"))
