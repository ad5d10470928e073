"""Plasticity from parts, principal values, and what else a user's own update may need."""

import firedrake as fd
import numpy as np
import pytest
from own_materials import Creep
from plastic_parts import Hosford, WarmSheet
from samples import ROOT, random_strains
from scipy.linalg import expm, logm, sqrtm
from scipy.spatial.transform import Rotation
from second_release import ReleasedLargePrager, ReleasedNeoHooke

import feml_zoo
from feml_zoo import I, Slot, dev, inner, moduli, trace
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.tensors import SYMMETRIC, Tensor
from feml_zoo.materials.point import Conditions
from feml_zoo.materials.tracing import Tracer

E, NU, SHEAR = 2e5, 0.25, 8e4
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
# With three, two and one distinct principal values, along the axes and off them.
STRAINS = [np.diag(x) for x in ([9, -2, -6], [8, -4, -4], [4, 4, -8], [1, 1, 1], [0, 0, 0])]
STRAINS += [TURN @ x @ TURN.T for x in STRAINS[:3]]


class Hencky(feml_zoo.StoredEnergy):
    shear, bulk = Slot("MPa"), Slot("MPa")

    def energy(self, C):
        strain = feml_zoo.tensor_log(C) / 2
        return self.shear * inner(dev(strain), dev(strain)) + self.bulk * trace(strain) ** 2 / 2


class Ogden(feml_zoo.StoredEnergy):
    shear, bulk = Slot("MPa"), Slot("MPa")

    def energy(self, C):
        J = feml_zoo.sqrt(feml_zoo.det(C))
        squares = feml_zoo.principal_values(C)
        stretched = sum(x**2.5 for x in squares) / 5 - feml_zoo.log(J)
        return 0.4 * self.shear * stretched + self.bulk * (J - 1) ** 2 / 2


def tangent_and_differences(material, strain):
    binding, seeds = Binding(), graph.inputs("motion", 6)
    with binding.tracing():
        tracer = Tracer(material, Conditions(1.0, 500.0))
        step = tracer.step(Tensor.of(SYMMETRIC, seeds, symmetric=True))
    stress = [step.stress[index] for index in SYMMETRIC]
    program, size = Program.of(stress, stress, seeds), 1e-7
    motion = strain[*np.transpose(SYMMETRIC)] + size * np.vstack(
        [np.zeros(6), np.eye(6), -np.eye(6)]
    )
    given = binding.given() | {"motion": motion, "state": np.zeros(tracer.layout.size)}
    values, _, slopes = program.split(program(given, binding.laws()))
    return slopes[0], (values[1:7] - values[7:]).T / (2 * size)


@pytest.mark.parametrize(
    ("material", "size"),
    [
        (Hosford(E, NU, lambda p: 200 + 900 * p, 8.0), 1e-3),
        (Hencky(1.0, 5.0), 0.03),
        (Ogden(1.0, 5.0), 0.03),
        (WarmSheet(E, NU, 200.0, stiffness_1=2e4, recall_1=90.0, ratio_22=1.1), 1e-3),
    ],
    ids=lambda x: type(x).__name__,
)
def test_the_tangent_is_right_where_principal_values_are_equal(material, size):
    for strain in STRAINS:
        tangent, differences = tangent_and_differences(material, size * strain)
        assert tangent == pytest.approx(differences, abs=2e-5 * np.abs(differences).max())


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (lambda a: feml_zoo.tensor_log(I + a), lambda a: logm(np.eye(3) + a)),
        (lambda a: feml_zoo.tensor_sqrt(I + a), lambda a: sqrtm(np.eye(3) + a)),
        (lambda a: feml_zoo.tensor_exp(a), expm),
        (
            lambda a: Tensor.of(SYMMETRIC[:3], feml_zoo.principal_values(a)),
            lambda a: np.diag(np.linalg.eigvalsh(a)[::-1]),
        ),
    ],
)
def test_functions_of_a_tensor_agree_with_scipy(ours, scipys):
    class Function(feml_zoo.Material):
        def update(self, point):
            return ours(point.strain), {}

    strains = 0.1 * np.array(STRAINS)
    assert Function().drive(strains).stress == pytest.approx(np.array([*map(scipys, strains)]))


@pytest.mark.parametrize("function", [np.linalg.eigvalsh, feml_zoo.log, np.asarray])
def test_numpy_on_a_traced_tensor_names_what_to_use(function):
    class Mistaken(feml_zoo.Material):
        def update(self, point):
            return function(point.strain), {}

    with pytest.raises(feml_zoo.InputError, match="principal_values"):
        Mistaken().drive([np.eye(3)])


def test_hosford_yields_as_its_formula_says_and_is_von_mises_at_two_and_four():
    metal = Hosford(E, NU, 200.0, 8.0)
    ends = [
        metal.homogeneous(m, [0.02]).true_stress[0]
        for m in ("uniaxial", "equibiaxial", "simple_shear")
    ]
    assert ends == pytest.approx([200, 200, 200 / (1 + 2**7) ** (1 / 8)])
    path, hardening = random_strains(12, 2e-3), lambda p: 200 + 900 * p
    plain = feml_zoo.Elastoplastic(E, NU, hardening).drive(path)
    for exponent in (2.0, 4.0):
        own = Hosford(E, NU, hardening, exponent).drive(path)
        assert own.stress == pytest.approx(plain.stress, abs=1e-6)
        assert own.dissipation == pytest.approx(plain.dissipation, abs=1e-8)


def test_a_surface_that_feels_the_pressure_dilates():
    class Cone(feml_zoo.YieldSurface):
        isotropic = True

        def equivalent_stress(self, stress):
            return feml_zoo.von_mises(stress) + 0.2 * trace(stress)

    pressed = Cone(1e3, NU, 2.0).homogeneous("uniaxial", [-0.05])
    assert pressed.true_stress[0] == pytest.approx(-2 / 0.8)
    assert np.trace(pressed.plastic_strain_tensor[0]) == pytest.approx(
        0.6 * pressed.plastic_strain[0]
    )


def test_a_surface_of_ones_own_is_given_the_materials_axes():
    class Quadratic(feml_zoo.FiniteStrain, feml_zoo.YieldSurface, feml_zoo.BackStresses):
        def equivalent_stress(self, s):
            F, G, H = 0.32, 0.68, 0.32  # ratios 1, 1.25, 1
            direct = F * (s[1, 1] - s[2, 2]) ** 2 + G * (s[2, 2] - s[0, 0]) ** 2
            shears = 3 * (s[0, 1] ** 2 + s[0, 2] ** 2 + s[1, 2] ** 2)
            return feml_zoo.sqrt(direct + H * (s[0, 0] - s[1, 1]) ** 2 + shears)

    slots = {"stiffness_1": 2e4, "recall_1": 90.0}
    path = np.eye(3) + random_strains(6, 3e-3)
    path = [Rotation.from_rotvec([0.1 * i, 0.2, 0]).as_matrix() @ F for i, F in enumerate(path)]
    own = Quadratic(E, NU, 200.0, **slots).drive(deformation_gradients=path)
    hill = WarmSheet(E, NU, 200.0, ratio_22=1.25, **slots)
    assert own.stress == pytest.approx(
        hill.drive(deformation_gradients=path, temperature=300).stress
    )


@pytest.mark.parametrize("order", [1, -1])
def test_all_the_parts_together_follow_the_closed_form(order):
    """σ = r f(T) g(rate) σ_y + (C/γ)(1 − exp(−γ p)) along the first axis, where r is 1."""
    parts = (feml_zoo.HillSurface, feml_zoo.BackStresses, feml_zoo.RateEffect, feml_zoo.Heat)
    laws = {"thermal_factor": lambda T: 1 - T / 2000, "rate_factor": lambda rate: 1 + rate}
    everything = type("Everything", parts[::order], {})(
        E, NU, 200.0, stiffness_1=2e4, recall_1=90.0, ratio_12=1.3, **laws
    )
    strains = np.linspace(0, 0.03, 31)
    r = everything.homogeneous("uniaxial", strains, times=10 * strains, temperature=500)
    p, rate = r.plastic_strain[-1], np.diff(r.plastic_strain)[-1] / 0.01
    back = 2e4 / 90 * (1 - np.exp(-90 * p))
    assert r.true_stress[-1] == pytest.approx(200 * 0.75 * (1 + rate) + back)
    assert r.heat == pytest.approx(0.9 * r.dissipation) and r.dissipation.min() >= 0
    with pytest.raises(feml_zoo.InputError, match="two yield surfaces"):
        type("Both", (Hosford, feml_zoo.HillSurface), {})


class LargeHosford(feml_zoo.FiniteStrain, Hosford):
    pass


def pulled(material, mesh, loads, state=None, **options):
    """(the forces on an evenly pulled body of unit size, its solid)."""
    space, size = fd.VectorFunctionSpace(mesh, "CG", 2), mesh.geometric_dimension
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = material.attach(u, None if size == 3 else "plane_stress", **options)
    load.assign(feml_zoo.load_state(state, solid)["load"] if state else 0)
    end = fd.DirichletBC(space.sub(0), load, 2)
    bcs = [end, *(fd.DirichletBC(space.sub(i), 0, 2 * i + 1) for i in range(size))]
    stepper = feml_zoo.LoadStepper(
        solid.residual(fd.TestFunction(space)), u, bcs, solid, load, reactions={"f": end}
    )
    return np.array(stepper.run(loads, progress=False).reactions["f"]), solid


@pytest.mark.parametrize(
    "mesh", [lambda: fd.UnitCubeMesh(1, 1, 1), lambda: fd.UnitSquareMesh(1, 1)]
)
@pytest.mark.parametrize("kind", [LargeHosford, WarmSheet])
def test_parts_on_a_mesh_saved_restarted_and_in_other_units(kind, mesh, tmp_path):
    slots = {"exponent": 8.0} if kind is LargeHosford else {"stiffness_1": 2e4, "recall_1": 90.0}
    options = {"temperature": 293.15} if kind is WarmSheet else {}
    kind(E, NU, 200.0, stress_unit="MPa", **slots).save(tmp_path / "mine")
    material, loads = feml_zoo.load(tmp_path / "mine"), [0.005, 0.015, 0.003]
    expected = material.homogeneous("uniaxial", loads).nominal_stress
    first, solid = pulled(material, mesh(), loads[:2], **options)
    feml_zoo.save_state(tmp_path / "state", solid, load=loads[1])
    last = pulled(material, mesh(), loads[2:], tmp_path / "state", **options)[0]
    assert [*first, *last] == pytest.approx(expected, rel=1e-5)
    in_pascals = material.in_units("SI").homogeneous("uniaxial", loads).nominal_stress
    assert in_pascals == pytest.approx(1e6 * expected)


def test_hosfords_exponent_on_the_tape_and_in_training(taping):
    import firedrake.adjoint as adjoint

    mesh = fd.UnitSquareMesh(2, 2)
    exponent = fd.Function(fd.FunctionSpace(mesh, "R", 0)).assign(6.0)
    space = fd.VectorFunctionSpace(mesh, "CG", 2)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = Hosford(E, NU, lambda p: 200 + 2e4 * p, exponent).attach(u)
    bcs = [fd.DirichletBC(space, 0, 3), fd.DirichletBC(space.sub(1), load, 4)]
    feml_zoo.LoadStepper(solid.residual(fd.TestFunction(space)), u, bcs, solid, load).run(
        [0.002, 0.004], progress=False
    )
    functional = adjoint.ReducedFunctional(
        fd.assemble(solid.von_mises * fd.dx), adjoint.Control(exponent)
    )
    adjoint.pause_annotation()
    assert (
        adjoint.taylor_test(
            functional, exponent, fd.Function(exponent.function_space()).assign(5.0)
        )
        > 1.9
    )
    learned, strains = feml_zoo.Parameter(5.0, (1, None)), np.linspace(0.005, 0.02, 4)
    shear = np.full(4, 200 / (1 + 2**7) ** (1 / 8))
    test = feml_zoo.HomogeneousTest(
        Hosford(E, NU, 200.0, learned), "simple_shear", strains, shear, noise=0.01
    )
    feml_zoo.train(test, progress=False)
    assert float(learned) == pytest.approx(8, rel=0.01)


def test_finite_strain_lets_a_material_read_its_inelastic_strain():
    prager = ReleasedLargePrager(2e5, 0.3, 200.0, 2e4)
    stretch = np.exp(np.append(np.linspace(0, 0.2, 21), np.linspace(0.2, -0.1, 31)))
    kirchhoff = prager.homogeneous("uniaxial", stretch - 1).nominal_stress * stretch
    assert kirchhoff[[20, -1]] == pytest.approx(np.array([200 + 4000, -200 - 2000]) / 1.1, rel=1e-4)
    path = np.eye(3) + random_strains(5, 0.01)
    plain, turned = (prager.drive(deformation_gradients=R @ path).stress for R in (np.eye(3), TURN))
    assert turned == pytest.approx(TURN @ plain @ TURN.T)
    with pytest.warns(feml_zoo.ZooWarning, match="gave it zero when it was saved"):
        stored = feml_zoo.load(ROOT / "tests/format_2/large_prager")
    assert stored.drive(deformation_gradients=path).stress == pytest.approx(plain)


def test_nortons_law_has_a_root_at_every_strain_and_its_exponent_trains():
    def norton(n):
        return Creep(2e5, 0.3, lambda s: 2e-6 * (s / 200) ** n())

    metal = norton(lambda: 4.5)
    for e in np.linspace(0.0005, 0.003, 200):
        step = metal.drive([np.diag([e, -0.3 * e, -0.3 * e])], times=[100.0], temperature=300)
        creep = np.sqrt(2 / 3 * np.sum(step.creep_strain**2))
        assert creep == pytest.approx(2e-4 * (step.von_mises[0] / 200) ** 4.5)
    times, n = np.append(0, np.geomspace(0.01, 1e3, 300)), feml_zoo.Parameter(3.0)
    relaxed = 200 * (2.0**-3.5 + 3.5 * 2e5 * 2e-6 / 200 * times) ** (-1 / 3.5)
    test = feml_zoo.HomogeneousTest(
        norton(n), "uniaxial", 0 * times + 0.002, relaxed, times=times, noise=1.0
    )
    feml_zoo.train(test, progress=False)
    assert float(n) == pytest.approx(4.5, rel=0.02)


class FromF(feml_zoo.Material):
    measure = "logarithmic"
    shear, bulk = Slot("MPa"), Slot("MPa")
    gradient = "F"

    def update(self, point):
        F = getattr(point, self.gradient)
        J = feml_zoo.det(F)
        return self.shear * (feml_zoo.sym(F @ F.T) - I) / J + self.bulk * (J - 1) * I, {}


class FromFBar(FromF):
    gradient = "F_bar"


def tip_of_cantilever(rubber, mesh):
    """Over P L³ / (3 × 4μ I), which holds in plane strain at constant volume."""
    space = fd.VectorFunctionSpace(mesh, "CG", 1)
    u, v = fd.Function(space), fd.TestFunction(space)
    solid, bcs = rubber.attach(u), [fd.DirichletBC(space, 0, 1)]
    if mesh.geometric_dimension == 3:
        bcs += [fd.DirichletBC(space.sub(2), 0, side) for side in (5, 6)]
    fd.solve(
        solid.residual(v) - 1e-5 * v[1] * fd.ds(2) == 0,
        u,
        bcs,
        solver_parameters={"snes_rtol": 1e-5},
    )
    solid.commit()
    return u.dat.data_ro[:, 1].max() / 0.025


def test_a_rubber_of_ones_own_does_not_lock_or_is_warned_of():
    quadrilaterals = fd.RectangleMesh(40, 4, 10, 1, quadrilateral=True)
    for rubber in (ReleasedNeoHooke(0.4, 200.0), FromFBar(0.4, 400.0)):
        assert tip_of_cantilever(rubber, quadrilaterals) == pytest.approx(1, abs=0.05)
    bricks = fd.BoxMesh(40, 4, 1, 10, 1, 1, hexahedral=True)
    assert tip_of_cantilever(ReleasedNeoHooke(0.4, 200.0), bricks) == pytest.approx(1, abs=0.05)
    for rubber, mesh in (
        (FromF(0.4, 400.0), quadrilaterals),
        (feml_zoo.Elastic(1.2, 0.4995), quadrilaterals),
        (ReleasedNeoHooke(0.4, 200.0), fd.RectangleMesh(40, 4, 10, 1)),
    ):
        with pytest.warns(feml_zoo.ZooWarning, match="linear cells lock"):
            assert tip_of_cantilever(rubber, mesh) < 0.5


def test_an_energy_sees_the_orientation():
    class Fibres(feml_zoo.StoredEnergy):
        stiffness = Slot("MPa")

        def energy(self, C, point):
            along = (point.orientation.T @ C @ point.orientation)[0, 0]
            return (
                trace(C) / 2 - feml_zoo.log(feml_zoo.det(C)) / 2 + self.stiffness * (along - 1) ** 2
            )

    stretch = 1.1
    matrix, fibres = stretch - 1 / stretch, 4 * 3.0 * stretch * (stretch**2 - 1)
    for axes, expected in ((np.eye(2), matrix + fibres), ([[0, -1], [1, 0]], matrix)):
        assert pulled(Fibres(3.0), fd.UnitSquareMesh(1, 1), [0.1], orientation=axes)[
            0
        ] == pytest.approx([expected])


class Prony(feml_zoo.Material):
    """The manual's."""

    modulus, poisson = Slot("MPa"), Slot("1", between=(-1, 0.5))
    shear_moduli = Slot("MPa", count=8, between=(0, None))
    times = Slot("s", count=8, between=(0, None))
    state = {"viscous": feml_zoo.Symmetric.times(8)}

    def update(self, point):
        shear, bulk = moduli(self.modulus, self.poisson)
        strain, viscous = dev(point.strain), []
        stress = 2 * shear * strain + bulk * trace(point.strain) * I
        for modulus, time, old in zip(self.shear_moduli, self.times, point.old.viscous):
            left = feml_zoo.exp(-point.dt / time) * (strain - old)
            stress += 2 * modulus * left
            viscous.append(strain - left)
        return stress, {"viscous": viscous}


def test_eight_prony_terms_take_two_slots(tmp_path):
    sizes, times, t = np.arange(1.0, 9), 10.0 ** np.arange(-3, 5), np.geomspace(1e-4, 1e5, 20)
    Prony(2.5, NU, sizes, times=list(times), stress_unit="MPa").save(tmp_path / "mine")
    polymer = feml_zoo.load(tmp_path / "mine", units="SI")
    held = polymer.homogeneous("simple_shear", np.full(20, 0.01), times=t)
    assert held.true_stress == pytest.approx(1e4 * (1 + np.exp(-t[:, None] / times) @ sizes))
    assert polymer.shear_moduli == pytest.approx(1e6 * sizes) and held.viscous_8.shape == (20, 3, 3)
    assert "viscous_8" in feml_zoo.export(polymer, "umat", tmp_path / "mine.f").read_text()
    with pytest.raises(feml_zoo.InputError, match="a list of 8 as times"):
        Prony(2.5, NU, sizes, [1.0])


def test_state_may_start_at_the_identity_or_at_a_number():
    class Ageing(feml_zoo.Material):
        state = {
            "metric": feml_zoo.Symmetric.starting_at(I),
            "youth": feml_zoo.Scalar.starting_at(8),
        }

        def update(self, point):
            new = {"metric": 2 * point.old.metric, "youth": point.old.youth / 2}
            return point.old.youth * point.old.metric[0, 0] * point.strain, new

    driven = Ageing().drive([np.eye(3)] * 2)
    assert driven.stress[:, 0, 0].tolist() == [8, 8] and driven.youth.tolist() == [4, 2]
    assert driven.metric[1] == pytest.approx(4 * np.eye(3))
    forces, solid = pulled(Ageing(), fd.UnitSquareMesh(1, 1), [0.1, 0.1])
    assert forces == pytest.approx([0.8, 0.8]) and solid.peak("youth") == pytest.approx(2)
    assert solid.average("metric").dat.data_ro[0] == pytest.approx(4 * np.eye(3))
    with pytest.raises(feml_zoo.InputError, match="starts at zero"):
        feml_zoo.Inelastic.starting_at(I)
