"""Locking, loads and reactions at finite strain, against closed forms."""

import firedrake as fd
import numpy as np
import pytest

import feml_zoo
from feml_zoo.solids.arguments import choose_kinematics
from feml_zoo.solids.locking import CellProjection


def rubber(bulk):
    return feml_zoo.Hyperelastic(bulk, mean_stretch_term=lambda s: 3 * s)


def test_rubber_on_quadratic_quadrilaterals_bends_as_the_elastica():
    space = fd.VectorFunctionSpace(fd.RectangleMesh(20, 2, 20, 1, quadrilateral=True), "CG", 2)
    u, v, load = fd.Function(space), fd.TestFunction(space), fd.Constant(0.0)
    solid = rubber(5000.0).attach(u)
    F = solid.residual(v) - load / 3 / 20**2 * v[1] * fd.ds(2)
    stepper = feml_zoo.LoadStepper(F, u, fd.DirichletBC(space, 0, 1), solid, load)
    stepper.run([0.01, 0.1, 0.2, 0.5, 1.0], progress=False)
    assert fd.assemble(u[1] * fd.ds(2)) / 20 == pytest.approx(0.3017, rel=0.015)


def test_a_neck_on_quadratic_quadrilaterals_has_the_force_of_calculix():
    mesh = fd.UnitSquareMesh(4, 12, quadrilateral=True)
    s, t = mesh.coordinates.dat.data.T.copy()
    angle, beyond = np.pi / 3 * np.minimum(1.5 * t, 1) ** 1.3, np.maximum(3 * t - 2, 0) ** 1.5
    r, y = 5.5 - 3 * np.cos(angle), 3 * np.sin(angle)
    mesh.coordinates.dat.data[:] = np.c_[s * r, y * (1.5 - 0.5 * s) * (1 - beyond) + 10 * beyond]
    law = feml_zoo.Parameter(820.0, name="strength", unit="MPa")
    steel = feml_zoo.FiniteStrainPlastic(205e3, 0.3, lambda p: law() * (p + 0.002) ** 0.14)
    loads = 0.65 * np.linspace(0, 1, 31)[1:] ** 1.6
    supports = {"fixed": [(3, 1), (1, 0)], "moved": (4, 1), "kinematics": "axisymmetric"}
    seen = feml_zoo.Curve(loads[::5], np.full(6, 9e3), noise=100.0)
    test = feml_zoo.MechanicalTest(steel, mesh, loads, seen, **supports)
    assert test.run().forces[-1] == pytest.approx(10864, rel=0.01)  # with CAX8R elements
    assert feml_zoo.taylor_test(test, step=1e-2) > 1.8


def test_a_distorted_quadratic_hexahedron_is_stretched_as_the_closed_form_says():
    mesh = fd.UnitCubeMesh(2, 1, 1, hexahedral=True)
    x = mesh.coordinates.dat.data
    x[:, 0] += (x[:, 0] == 0.5) * (0.2 * x[:, 1] * x[:, 2] - 0.1 * x[:, 1])
    supports = {"fixed": [(1, 0), (3, 1), (5, 2)], "moved": (2, 0)}
    force = feml_zoo.MechanicalTest(rubber(1e5), mesh, [0.1, 0.3], **supports).run().forces[-1]
    assert force == pytest.approx(1.3 - 1.3**-2, rel=1e-4)  # neo-Hooke, with a shear modulus of 1


@pytest.mark.parametrize("kinematics", ["plane_strain", "axisymmetric", "3d"])
def test_the_smoothed_volume_has_the_moments_of_the_true_one(kinematics):
    is_3d = kinematics == "3d"
    mesh = (
        fd.UnitCubeMesh(1, 1, 1, hexahedral=True)
        if is_3d
        else fd.UnitSquareMesh(1, 1, quadrilateral=True)
    )
    rng, x = np.random.default_rng(0), fd.SpatialCoordinate(mesh)
    mesh.coordinates.dat.data[:] += 1 + rng.uniform(-0.15, 0.15, mesh.coordinates.dat.shape)
    u = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 2))
    u.dat.data[:] = rng.uniform(-0.1, 0.1, u.dat.shape)
    (smoothed,) = CellProjection(u.function_space(), choose_kinematics(mesh, kinematics)).motion(u)
    volume, weight = fd.det(fd.Identity(len(u)) + fd.grad(u)), 1
    if kinematics == "axisymmetric":
        volume, weight = volume * (1 + u[0] / x[0]), x[0]
    linear, dx = fd.TestFunction(fd.FunctionSpace(mesh, "DQ", 1)), fd.dx(degree=9)
    ours, true = (fd.assemble(f * weight * linear * dx).dat.data for f in (smoothed, volume - 1))
    assert ours == pytest.approx(true, abs=1e-12) and abs(true).max() > 1e-3


@pytest.mark.parametrize("cause", ["eigenstrain", "temperature"])
def test_a_strip_that_swells_unevenly_curls_free_of_stress(cause):
    mesh = fd.RectangleMesh(40, 4, 10, 1, quadrilateral=True)
    space, y = fd.VectorFunctionSpace(mesh, "CG", 1), fd.SpatialCoordinate(mesh)[1] - 0.5
    u, load = fd.Function(space), fd.Constant(0.0)
    if cause == "eigenstrain":
        solid = rubber(1000.0).attach(u, eigenstrain=load * y * fd.Identity(2))
    else:  # in plane strain, the expansion of the thickness goes into the plane
        metal = feml_zoo.FiniteStrainThermoplastic(3.0, 0.499, 1.0, expansion=1e-5)
        solid = metal.attach(u, temperature=293.15 + load * y / 1.499e-5)
    root = fd.DirichletBC(space, fd.as_vector([0, load * y**2 / 2]), 1)
    feml_zoo.LoadStepper(solid.residual(fd.TestFunction(space)), u, root, solid, load).step(1e-4)
    assert fd.assemble(u[1] * fd.ds(2)) == pytest.approx(-50e-4, rel=0.05)


def test_the_energy_of_a_swollen_body_is_that_of_its_whole_volume():
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(1, 1), "CG", 2)
    x, y = fd.SpatialCoordinate(space.mesh())
    u = fd.Function(space).interpolate(fd.as_vector([x + 0.6 * y, y]))  # doubled, then sheared
    solid = rubber(10.0).attach(u, eigenstrain=np.log(2) * np.eye(2))
    solid.commit()
    assert solid.peak("energy") == pytest.approx(4 * 0.3**2 / 2, rel=1e-4)


def test_a_follower_pressure_in_plane_stress_acts_on_the_present_thickness():
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(1, 1), "CG", 1)
    bcs = [fd.DirichletBC(space.sub(0), 0, 1), fd.DirichletBC(space.sub(1), 0, 3)]

    def pressed(material):
        u, v, pressure = fd.Function(space), fd.TestFunction(space), fd.Constant(0.0)
        solid = material.attach(u, "plane_stress")
        F = solid.residual(v) + feml_zoo.follower_pressure(solid, pressure, v, 4)
        feml_zoo.LoadStepper(F, u, bcs, solid, pressure).run([0.5, 1.0, 1.75], progress=False)
        return 1 + fd.assemble(u[1] * fd.ds(4))

    assert pressed(rubber(1000.0)) == pytest.approx(0.5, rel=3e-3)  # 0.5² − 1 / 0.5 = −1.75
    with pytest.warns(feml_zoo.ZooWarning, match="estimates the thickness"):
        pressed(rubber(1.5))


def test_the_torque_of_a_large_twist_has_the_present_lever_arms():
    mesh = fd.AnnulusMesh(2, 1, nr=4, nt=32)
    space, (x, y) = fd.VectorFunctionSpace(mesh, "CG", 2), fd.SpatialCoordinate(mesh)
    u, angle = fd.Function(space), fd.Constant(0.0)
    solid, cos, sin = rubber(100.0).attach(u), fd.cos(angle), fd.sin(angle)
    bore = fd.DirichletBC(space, fd.as_vector([cos * x - sin * y - x, sin * x + cos * y - y]), 1)
    levers = {"now": (bore, (-y - u[1], x + u[0])), "at rest": (bore, (-y, x))}
    F, bcs = solid.residual(fd.TestFunction(space)), [bore, fd.DirichletBC(space, 0, 2)]
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, angle, reactions=levers)
    with pytest.warns(feml_zoo.ZooWarning, match="'at rest' is written for the body at rest"):
        torque = stepper.run(np.linspace(0, np.pi / 2, 10)[1:], progress=False).reactions["now"]
    assert torque[-1] == pytest.approx(4 * np.pi * (np.pi / 2) / 0.75, rel=0.03)
    with pytest.raises(feml_zoo.InputError, match="direction that moves"):
        feml_zoo.reaction_misfit(F, levers["now"], 1.0)
    with pytest.raises(feml_zoo.InputError, match="over facets"):
        F + fd.dot(solid.stress[0, :], fd.TestFunction(space)) * fd.ds
