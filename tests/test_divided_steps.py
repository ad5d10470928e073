"""No answer may depend on how the loads were spaced, or on when a state was loaded."""

import re

import firedrake as fd
import numpy as np
import pytest
from own_materials import Creep

import feml_zoo
from feml_zoo import InputError, Quantity, ZooWarning

DAMAGED = feml_zoo.with_damage(feml_zoo.Elastoplastic(200e3, 0.3, 400.0), 8.0, 0.5)


def square(material, **options):
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(2, 2, quadrilateral=True), "CG", 1)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid, top = (
        material.attach(u, "plane_stress", **options),
        fd.DirichletBC(space.sub(1), load, 4),
    )
    bcs = [top, fd.DirichletBC(space.sub(1), 0, 3), fd.DirichletBC(space.sub(0), 0, 1)]
    F = solid.residual(fd.TestFunction(space))
    return solid, feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top})


def force(stepper, *loads):
    return stepper.run(loads, progress=False).reactions["f"][-1]


def test_damage_at_a_point_does_not_lag_and_drive_says_that_it_does():
    softened = 400 * (0.999 * np.exp(-16 * 0.098) + 0.001)
    assert DAMAGED.homogeneous("uniaxial", [0.1]).true_stress == pytest.approx(softened, rel=0.025)
    with pytest.warns(ZooWarning, match="lags by a step"):
        DAMAGED.drive([np.diag([0.1, -0.05, -0.05])])


def test_relaxation_at_a_point_does_not_depend_on_the_rows():
    maxwell = Creep(100.0, 0.3, lambda stress: 0.01 * stress)  # it relaxes in one second
    result = maxwell.homogeneous("uniaxial", [0.01, 0.01], times=[1e-6, 1.0])
    assert result.true_stress[1] == pytest.approx(np.exp(-1), abs=0.015)


def test_self_heating_at_a_point_does_not_depend_on_the_rows():
    metal = feml_zoo.Thermoplastic(
        2e6, 0.3, 1000.0, thermal_factor=lambda T: 1 - (T - 300) / 100, heat_capacity=0.9
    )
    result = metal.homogeneous("uniaxial", [0.1], temperature=300, adiabatic=True)
    assert result.warming == pytest.approx(100 * (1 - np.exp(-1)), rel=0.015)


@pytest.mark.filterwarnings("ignore:The material softens")
def test_a_damaged_metal_gives_off_its_share_of_the_dissipation():
    metal = feml_zoo.with_damage(feml_zoo.Thermoplastic(200e3, 0.3, 400.0, heat_capacity=3.6), 4, 1)
    result = metal.homogeneous("uniaxial", [0.1, 0.2], adiabatic=True)
    dissipated = 400 * (1 - np.exp(-8 * 0.198)) / 8
    assert result.heat.sum() == pytest.approx(0.9 * dissipated, rel=0.01)
    assert result.warming[-1] == pytest.approx(result.heat.sum() / 3.6)


def test_expansion_is_counted_from_the_coefficients_own_temperature(tmp_path):
    alpha = feml_zoo.table(
        [293.0, 1093.0],
        [12e-6, 20e-6],
        input=Quantity("temperature", "K"),
        output=Quantity("thermal expansion", "1/K"),
    )
    metal = feml_zoo.Thermoplastic(200e3, 0.3, 1e4, expansion=alpha, reference_temperature=293.0)
    clamped = -200e3 * (17.57e-6 * 557 - 17.07e-6 * 507)
    result = metal.homogeneous("uniaxial", [0, 0], temperature=[800, 850])
    assert result.true_stress == pytest.approx([0, clamped], abs=1e-3)
    metal.at_rest_at(800).save(tmp_path / "hot")
    solid, stepper = square(feml_zoo.load(tmp_path / "hot"), temperature=850.0)
    assert force(stepper, 0.0) == pytest.approx(clamped)


def test_stress_and_work_refer_to_the_volume_that_heat_leaves():
    steel = feml_zoo.FiniteStrainThermoplastic(2e6, 0.3, 300.0, expansion=2e-5)
    grown = np.exp(2e-5 * 900)
    path = np.array([1, grown, 1.05 * grown]) - 1
    result = steel.homogeneous("uniaxial", path, temperature=293.15 + np.array([0, 900, 900]))
    assert result.true_stress[-1] == pytest.approx(300, rel=1e-3)
    assert result.dissipation[-1] == pytest.approx(300 * np.log(1.05) * grown**3, rel=5e-3)


def test_a_divided_step_sums_its_dissipation_on_the_tape_too(taping):
    solid, stepper = square(DAMAGED, mesh_unit="mm")
    assert stepper.run([0.05], progress=False).cutbacks
    total = fd.assemble(solid.average("dissipation") * fd.dx)
    assert total == pytest.approx(400 * (1 - np.exp(-16 * 0.048)) / 16, rel=0.04)


def upset_block(follows):
    mesh = fd.UnitSquareMesh(1, 1, quadrilateral=True)
    W = fd.VectorFunctionSpace(mesh, "CG", 1) * fd.FunctionSpace(mesh, "CG", 1)
    w, (v, q), travel = fd.Function(W), fd.TestFunctions(W), fd.Constant(0.0)
    (u, T), before = fd.split(w), w.sub(1).assign(300.0).copy(deepcopy=True)
    metal = feml_zoo.FiniteStrainThermoplastic(200e3, 0.3, 500.0)
    solid = metal.attach(u, "axisymmetric", temperature=T)
    F = solid.residual(v) + (4 * (T - before) - solid.current("heat")) * q * solid.weight * solid.dx
    r, z = W.sub(0).sub(0), W.sub(0).sub(1)
    bcs = [fd.DirichletBC(r, 0, 1), fd.DirichletBC(z, 0, 3), fd.DirichletBC(z, -travel, 4)]
    previous = {before: w.sub(1)} if follows else None
    stepper = feml_zoo.LoadStepper(F, w, bcs, solid, travel, previous=previous)
    assert stepper.run([0.4], progress=False).cutbacks
    return w.sub(1).dat.data_ro - 300, solid


def test_a_coupled_block_keeps_its_heat_through_a_cut_back():
    warming, solid = upset_block(follows=True)
    work = 500 * (-np.log(0.6) - 500 / 200e3)
    assert warming == pytest.approx(0.9 * work / 4, rel=2e-3)
    assert fd.assemble(solid.heat * solid.weight * fd.dx) == pytest.approx(0.9 * work * np.pi, 2e-3)
    with pytest.warns(ZooWarning, match="previous="):
        upset_block(follows=False)


def test_a_temperature_that_is_set_between_loads_is_ramped():
    metal = feml_zoo.Thermoplastic(200e3, 0.3, 400.0, thermal_factor=lambda T: 1 + (T - 300) / 100)
    kelvin = fd.Constant(300.0)
    solid, stepper = square(
        feml_zoo.with_damage(metal, 8.0, 0.5), temperature=kelvin, mesh_unit="mm"
    )
    stepper.step(0.002)
    kelvin.assign(400.0)
    stepper.step(0.052)
    p = np.linspace(0, 0.048, 200)
    ramped = np.trapezoid(400 * (1 + p / 0.048) * np.exp(-16 * p), p)
    assert solid.peak("dissipation") == pytest.approx(ramped, rel=0.08) and float(kelvin) == 400


def test_a_state_may_be_loaded_after_the_stepper_is_built(tmp_path):
    solid, stepper = square(DAMAGED, mesh_unit="mm")
    force(stepper, 0.02, 0.04)
    feml_zoo.save_state(tmp_path / "state", solid, load=0.04)
    for time in (1.0, 2.0, 3.0):
        solid.write(tmp_path / "run.pvd", time)
    unbroken = force(stepper, 0.06)
    solid, stepper = square(DAMAGED, mesh_unit="mm")
    saved = feml_zoo.load_state(tmp_path / "state", solid)
    with pytest.raises(InputError, match="Save the load"):
        force(stepper, 0.06)
    stepper.load.assign(saved["load"])
    assert force(stepper, 0.06) == pytest.approx(unbroken, rel=1e-6)
    solid.write(tmp_path / "run.pvd", 2.5)
    frames = re.findall(r'timestep="([^"]*)"', (tmp_path / "run.pvd").read_text())
    assert list(map(float, frames)) == [1, 2, 2.5]


def test_a_state_holds_the_temperature_of_its_initial_stress(tmp_path):
    metal = feml_zoo.Thermoplastic(200e3, 0.3, 1e3, expansion=1e-5)
    prestress = {"initial_stress": [[0, 0], [0, 100.0]]}
    solid, _ = square(metal, temperature=300.0, **prestress)
    feml_zoo.save_state(tmp_path / "state", solid)
    solid, stepper = square(metal, temperature=fd.Constant(450.0), **prestress)
    feml_zoo.load_state(tmp_path / "state", solid)
    assert force(stepper, 0.0) == pytest.approx(100 - 2 * 150)
    with pytest.warns(ZooWarning, match="with initial_stress="):
        feml_zoo.load_state(tmp_path / "state", square(metal, temperature=450.0)[0])


def test_a_time_step_may_be_zero_but_not_negative():
    creep, dt = Creep(100.0, 0.3, lambda stress: 0.01 * stress), fd.Constant(0.0)
    solid, stepper = square(creep, dt=dt, temperature=293.15)
    assert force(stepper, 0.01) == pytest.approx(1)
    dt.assign(-1)
    for step in (solid.commit, lambda: stepper.step(0.02)):
        with pytest.raises(InputError, match="dt is negative"):
            step()
