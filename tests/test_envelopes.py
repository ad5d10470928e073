"""A material's own envelope: it warns outside its tests, and is silent within them."""

import firedrake as fd
import numpy as np
import pytest
from abaqus import Umat
from laboratory import curve

import feml_zoo
from feml_zoo import EnvelopeError, EnvelopeWarning

E = np.linspace(0, 0.1, 21)[1:]
CYCLES = np.tile(np.r_[np.linspace(0, 1, 5), np.linspace(1, -1, 9), np.linspace(-1, 0, 5)], 3)
USES = {
    "temperature": ("ss304l_viscoplastic", "uniaxial", E, {"times": E / 1e-2, "temperature": 297}),
    "rate": ("ti64_hot", "uniaxial", -2 * E, {"times": E / 5e-3, "temperature": 1173}),
    "only": ("ti64_hot", "uniaxial", -2 * E, {"times": E / 5e-3, "temperature": 1173}),
    "from rest": ("s355_cyclic", "uniaxial", 0.01 * CYCLES, {}),
    "reversed": ("s355_elastoplastic", "uniaxial", E, {}),
    "stretches": ("ecoflex_0030", "uniaxial", -4 * E, {}),
    "triaxiality": ("ti64_sheet", "uniaxial", E / 2, {}),
}
MISUSES = {
    "temperature": {"temperature": 1273},
    "rate": {"times": E / 5e-7},
    "only": {"strains": -E / 20, "times": E / 0.2},
    "from rest": {"strains": 0.06 * CYCLES},
    "reversed": {"strains": 0.02 * CYCLES},
    "stretches": {"strains": 10 * E},
    "triaxiality": {"mode": "planar"},
}


@pytest.mark.parametrize("way", USES)
def test_a_shipped_model_is_silent_as_tested_and_not_otherwise(way):
    name, mode, strains, around = USES[way]
    material, use = (
        feml_zoo.load(name, outside="raise"),
        {"mode": mode, "strains": strains} | around,
    )
    material.homogeneous(**use)
    with pytest.raises(EnvelopeError, match=way):
        material.homogeneous(**use | MISUSES[way])
    feml_zoo.load(name, outside="ignore").homogeneous(**use | MISUSES[way])


def test_a_recipe_gives_its_rates_two_ends_through_save_units_and_export(lab):
    p = np.linspace(0, 0.3, 60)
    tables = ['[material]\nmodel = "thermoplastic"\nmodulus = "55 GPa"\npoisson = 0.33']
    tables.append('hardening = "johnson_cook"')
    for rate in (1, 10):
        stress = np.r_[np.linspace(0, 65, 10), (70 + 20 * p) * rate**0.1]
        lab.file(f"{rate}.csv", "e (1),s (MPa)", np.r_[np.zeros(10), p] + stress / 55e3, stress)
        columns = {"true_strain": 0, "true_stress": 1, "mode": "compression"}
        tables.append(curve(f"{rate}.csv", rate=f"{rate} /s", temperature="673 K", **columns))
    lab.train(*tables)
    metal = feml_zoo.load(lab.folder / "out", outside="raise", units="SI")
    assert metal.tested.rate == pytest.approx((1 / 3, 30), rel=0.2)
    metal.homogeneous("uniaxial", -E, times=E / 3, temperature=673)
    with pytest.raises(EnvelopeError, match="plastic strain rate"):
        metal.homogeneous("uniaxial", -E, times=E / 1e-3, temperature=673)
    side = 1 + metal.homogeneous("uniaxial", [-0.03], times=[0.01], temperature=673).lateral_strain
    umat, F = Umat(metal, lab.folder), np.diag([0.97, side[0], side[0]])
    flags = [umat(umat.rest, F=F, dt=dt, temperature=673)[1][-1] for dt in (0.01, 100)]
    assert flags == [0, 1] and "Tested: Temperatures from 663 to 683 K" in umat.library.text


def bar(material, **options):
    mesh = fd.UnitSquareMesh(4, 2, quadrilateral=True)
    space = fd.VectorFunctionSpace(mesh, "CG", 2)
    u, load = fd.Function(space), fd.Constant(0.0)
    options = {name: given(fd.SpatialCoordinate(mesh)[0]) for name, given in options.items()}
    solid = material.attach(u, "plane_stress", **options)
    bcs = [fd.DirichletBC(space, 0, 3), fd.DirichletBC(space.sub(1), load, 4)]
    return solid, feml_zoo.LoadStepper(solid.residual(fd.TestFunction(space)), u, bcs, solid, load)


def test_a_run_ends_by_saying_how_far_out_it_went_and_where(capsys, tmp_path):
    metal = feml_zoo.Thermoplastic(2e5, 0.3, 300.0, tested=feml_zoo.Tested(temperature=(280, 400)))
    solid, stepper = bar(metal, temperature=lambda x: fd.conditional(x < 0.75, 300, 650))
    with pytest.warns(EnvelopeWarning, match="temperature reached 650 K") as told:
        (excursion,) = stepper.run([0.001, 0.002], progress=False).excursions
    assert len(told) == 1 and excursion.share == pytest.approx(0.25)
    assert "on 25 % of the body" in capsys.readouterr().err
    x = fd.SpatialCoordinate(solid.mesh)[0]
    assert fd.assemble(solid.outside() * x * fd.dx) == pytest.approx(0.25 * 0.875)
    solid.write(tmp_path / "bar.pvd")
    assert b"outside_the_envelope" in next(tmp_path.rglob("*.vtu")).read_bytes()


def test_an_operator_warns_once_and_the_furthest_reach_is_reported_too():
    solid, stepper = bar(feml_zoo.load("foam_elastoplastic@1.0.0"))
    with pytest.warns(EnvelopeWarning):
        history = stepper.run(np.linspace(0.05, 0.6, 12), progress=False)
    (words,) = [one.words for one in history.excursions if one.way == "foam_hardening"]
    assert f"{solid.peak('plastic_strain'):.4g}" in words


@pytest.mark.parametrize(("name", "kelvin"), [("ss304l_viscoplastic", 297), ("ti64_hot", 1173)])
@pytest.mark.filterwarnings("ignore:The material softens")
def test_an_ordinary_solve_from_rest_is_silent(name, kelvin):
    metal = feml_zoo.load(name, outside="raise").at_rest_at(kelvin)
    _, stepper = bar(metal, temperature=lambda x: kelvin, dt=lambda x: 1.0)
    assert not stepper.run(np.geomspace(1e-4, 0.08, 15), progress=False).excursions


def test_training_goes_on_until_the_discretisation_matters_less_than_the_noise():
    def cantilever(modulus, seen, cells):
        mesh = fd.RectangleMesh(4 * cells, cells, 4, 1)
        supports = {"fixed": [(1, None)], "moved": (2, 1), "degree": 1 if cells < 6 else 3}
        return feml_zoo.MechanicalTest(
            feml_zoo.Elastic(modulus, 0.0), mesh, loads, seen, **supports
        )

    loads = np.array([0.01, 0.02])
    seen = feml_zoo.Curve(loads, cantilever(100.0, (), 6).run().forces, relative_noise=0.005)
    modulus = feml_zoo.Parameter(50.0, name="modulus", unit="MPa")
    with pytest.warns(feml_zoo.ZooWarning, match="finer discretisation"):
        feml_zoo.train(cantilever(modulus, seen, 4), progress=False, most_unknowns=0)
    assert float(modulus) < 85
    with pytest.warns(feml_zoo.ZooWarning, match="finer discretisation"):  # twice is not enough
        feml_zoo.train(cantilever(modulus, seen, 2), progress=False)
    summary = feml_zoo.train(cantilever(modulus, seen, 4), progress=False)
    assert summary["verdict"]["status"] == "good" and float(modulus) == pytest.approx(100, rel=0.01)


def test_rest_is_inside_the_envelope_of_every_energy():
    terms = [entry.name for entry in feml_zoo.list_models() if entry.name.endswith("_term")]
    envelopes = np.array([feml_zoo.load(name).envelope for name in terms])
    assert (envelopes[:, 0] <= 1).all() and (envelopes[:, 1] >= 1).all()


def test_the_foam_densifies_and_verify_says_how_far_it_is_stable():
    foam = feml_zoo.load("poron_foam", outside="ignore")
    assert (
        np.diff(foam.homogeneous("uniaxial", -np.linspace(0.05, 0.85, 17)).nominal_stress) < 0
    ).all()
    stable = {
        version: next(
            c.detail for c in feml_zoo.verify(f"poron_foam{version}").checks if "stable" in c.name
        )
        for version in ("", "@1.0.0")
    }
    assert "uniaxial 0.1 to 10" in stable[""] and "uniaxial 0.3" in stable["@1.0.0"]
