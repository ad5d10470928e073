import firedrake as fd
import numpy as np
import pytest
from samples import linear_hardening
from scipy.optimize import fsolve

import feml_zoo
from feml_zoo.solids.stepping import StalledError

FOAM = feml_zoo.load("foam_elastoplastic")
CYCLE = [0.0, 0.3, 0.6, 1.0, 0.8, 0.4, 0.1, -0.3]
GRADIENT = np.array([[-0.03, 0.035, 0.01], [0.01, 0.012, -0.02], [0.0, 0.015, 0.004]])


def displacement(mesh, degree):
    space = fd.VectorFunctionSpace(mesh, "CG", degree)
    return space, fd.Function(space), fd.TestFunction(space)


def assert_exact_tangent(F, u):
    direction, start = fd.Function(u.function_space()), u.dat.data_ro.copy()
    direction.dat.data[:] = np.random.default_rng(0).normal(size=start.shape)
    exact = fd.Cofunction(u.function_space().dual())
    with direction.dat.vec_ro as x, exact.dat.vec_wo as y:
        fd.assemble(fd.derivative(F, u)).petscmat.mult(x, y)
    sides = []
    for step in (1e-9, -1e-9):
        u.dat.data[:] = start + step * direction.dat.data_ro
        sides.append(fd.assemble(F).dat.data_ro.copy())
    u.dat.data[:] = start
    assert (
        np.abs((sides[0] - sides[1]) / 2e-9 - exact.dat.data_ro).max()
        < 1e-5 * abs(exact.dat.data_ro).max()
    )


@pytest.mark.parametrize(
    ("name", "cell", "degree"),
    [
        ("foam_elastoplastic@1.1.0", "triangle", 3),
        ("foam_elastoplastic@1.1.0", "quadrilateral", 2),
        ("foam_elastoplastic@1.1.0", "tetrahedron", 2),
        ("foam_elastoplastic@1.1.0", "hexahedron", 1),
        ("ti64_ductile", "tetrahedron", 1),
        ("ss304l_elastoplastic", "hexahedron", 1),
    ],
)
def test_patch_follows_the_point_driver_through_reversal_with_an_exact_tangent(name, cell, degree):
    material, size = feml_zoo.load(name, outside="ignore"), 3 if cell.endswith("hedron") else 2
    mesh = (
        fd.CubeMesh(2, 2, 2, 1.0, hexahedral=cell == "hexahedron")
        if size == 3
        else fd.UnitSquareMesh(2, 2, quadrilateral=cell == "quadrilateral")
    )
    space, u, v = displacement(mesh, degree)
    gradient = np.zeros((3, 3))
    gradient[:size, :size] = GRADIENT[:size, :size]
    solid = material.attach(u, **({"mesh_unit": "mm"} if name == "ti64_ductile" else {}))
    F = fd.inner(solid.stress, fd.grad(v)) * solid.dx
    expected = material.drive(deformation_gradients=[np.eye(3) + s * gradient for s in CYCLE])
    for step, scale in enumerate(CYCLE):
        u.dat.data[:] = (
            scale
            * fd.Function(space).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
            @ gradient[:size, :size].T
        )
        if step:
            assert_exact_tangent(F, u)
        solid.commit()
        assert solid.plastic_strain.dat.data_ro == pytest.approx(
            expected.plastic_strain[step], abs=1e-7
        )
        # The cubics are within 1e-6 of the network, and unloading keeps the error of the peak.
        assert solid.von_mises.dat.data_ro == pytest.approx(
            expected.von_mises[step], rel=1e-5, abs=2e-6 * expected.von_mises.max()
        )
    assert expected.plastic_strain[-1] > expected.plastic_strain[3] > 0


def uniaxial(material, strains):
    """Uniaxial stress, from the 3D point driver and a root finder."""
    path = []
    for strain in strains:

        def lateral(x, strain=strain):
            return material.drive([*path, np.diag([x[0], strain, x[0]])]).stress[-1, 0, 0]

        x = fsolve(lateral, [-0.3 * strain], xtol=1e-11)[0]
        path.append(np.diag([x, strain, x]))
    return material.drive(path)


@pytest.mark.parametrize("kinematics", ["plane_stress", "axisymmetric"])
def test_plain_solve_gives_uniaxial_stress_from_zero_load_through_reversal(kinematics):
    space, u, v = displacement(fd.UnitSquareMesh(2, 2), 1)
    foam = feml_zoo.load("foam_elastoplastic", outside="ignore")  # its tests never reversed
    solid, load = foam.attach(u, kinematics=kinematics), fd.Constant(0.0)
    bcs = [fd.DirichletBC(space.sub(i), g, on) for i, g, on in ((0, 0, 1), (1, 0, 3), (1, load, 4))]
    strains = -0.004 * np.array([*range(11), *range(9, -8, -1)])
    expected, F = uniaxial(foam, strains), solid.residual(v)
    for step, strain in enumerate(strains):
        load.assign(strain)
        fd.solve(F == 0, u, bcs)
        if step in (3, 10, 12):
            assert_exact_tangent(F, u)
        stress = fd.assemble(solid.full_stress[1, 1] * solid.dx)
        assert stress == pytest.approx(expected.stress[step, 1, 1], abs=2e-5)
        solid.commit()
    assert solid.peak("plastic_strain") == pytest.approx(expected.plastic_strain[-1], rel=1e-4)


def cylinder(material, degree, quadrilateral=False, cells=6):
    mesh = fd.RectangleMesh(cells, 2 * cells, 0.3, np.pi / 2, quadrilateral=quadrilateral)
    # On a regular mesh even linear triangles can follow the collapse mode.
    nodes = mesh.coordinates.dat.data
    inner = ((nodes > 1e-9) & (nodes < nodes.max(axis=0) - 1e-9)).all(axis=1)
    shifts = np.random.default_rng(0).uniform(-0.25, 0.25, (inner.sum(), 2))
    nodes[inner] += shifts * [0.3 / cells, 0.78 / cells]
    r, angle = mesh.coordinates.dat.data_ro.T + np.array([[1], [0]])
    mesh.coordinates.dat.data[:] = np.column_stack([r * np.cos(angle), r * np.sin(angle)])
    space, u, v = displacement(mesh, degree)
    solid, pressure = material.attach(u), fd.Constant(0.0)
    F = solid.residual(v) + pressure * fd.dot(fd.FacetNormal(mesh), v) * fd.ds(1, degree=2)
    bcs = [fd.DirichletBC(space.sub(1), 0, 3), fd.DirichletBC(space.sub(0), 0, 4)]
    return solid, feml_zoo.LoadStepper(F, u, bcs, solid, pressure, max_cutbacks=8)


def collapse(stepper, beyond):
    with pytest.raises(StalledError, match="No equilibrium") as stall:
        stepper.run([0.7 * beyond, beyond], progress=False)
    assert stall.value.history.loads[-1] == 0.7 * beyond
    return float(stepper.load)


def test_thick_cylinder_yields_and_collapses_as_published():
    steel = feml_zoo.Elastoplastic(70e3, 0.3, linear_hardening(250.0, 0.0)).quiet()
    solid, stepper = cylinder(steel, 2)
    stepper.step(57.0)
    bore = feml_zoo.Probes(solid.space, [[1, 0]])(solid.u)[0, 0]
    assert bore / 57 == pytest.approx(5.62526e-5, rel=0.01) and solid.peak("plastic_strain") == 0
    stepper.step(60.0)
    assert solid.peak("plastic_strain") > 0
    assert collapse(stepper, 90) == pytest.approx(75.738, rel=0.005)


def test_thick_cylinder_shows_that_linear_triangles_lock():
    solid, stepper = cylinder(feml_zoo.Elastoplastic(70e3, 0.3, 250.0), 1)
    stepper.run([60, 75, 1.02 * 75.738], progress=False)
    assert solid.peak("plastic_strain") < 0.5


@pytest.mark.parametrize(("degree", "quadrilateral"), [(1, True), (2, True), (2, False)])
def test_finite_strain_does_not_lock(degree, quadrilateral):
    """Nearly incompressible, and so stiff that the geometry does not change before collapse."""
    solid, stepper = cylinder(
        feml_zoo.FiniteStrainPlastic(7e6, 0.4999, 250.0), degree, quadrilateral, cells=12 // degree
    )
    stepper.step(10.0)
    lame = 10 * 1.4999 / 7e6 * (1.69 + 0.0002) / 0.69
    assert feml_zoo.Probes(solid.space, [[1, 0]])(solid.u)[0, 0] == pytest.approx(lame, rel=0.01)
    assert collapse(stepper, 90) == pytest.approx(75.738, rel=0.01)


def test_two_materials_in_series_under_a_traction():
    plain = fd.UnitSquareMesh(2, 4)
    height = fd.SpatialCoordinate(plain)[1]
    cells = fd.FunctionSpace(plain, "DG", 0)
    halves = [
        fd.Function(cells).interpolate(fd.conditional(c, 1, 0))
        for c in (height < 0.5, height > 0.5)
    ]
    space, u, v = displacement(fd.RelabeledMesh(plain, halves, [7, 8]), 1)
    soft = feml_zoo.Elastoplastic(100.0, 0.0, lambda p: 1 + 50 * p).attach(u, subdomain=7)
    hard = feml_zoo.Elastoplastic(400.0, 0.0, 1e3).attach(u, subdomain=8)
    F = soft.residual(v) + hard.residual(v) - 2.0 * v[1] * fd.ds(4)
    fd.solve(
        F == 0, u, [fd.DirichletBC(space.sub(0), 0, "on_boundary"), fd.DirichletBC(space, 0, 3)]
    )
    for solid in (soft, hard):
        solid.commit()
    # Uniaxial strain: σ = Kε + 2q/3, with q = 1 + 50p = 3G (2ε/3 − p).
    strain, p = np.linalg.solve([[100 / 3, 100 / 3], [100, -200]], [2 - 2 / 3, 1])
    assert u.dat.data_ro[:, 1].max() == pytest.approx(strain / 2 + 2 / 400 / 2)
    assert fd.assemble(soft.plastic_strain * fd.dx) == pytest.approx(p / 2)
    assert hard.peak("plastic_strain") == 0


def test_failed_commits_change_nothing():
    space, u, _ = displacement(fd.UnitSquareMesh(1, 1), 1)
    u.interpolate(fd.as_vector([0.5 * fd.SpatialCoordinate(space.mesh())[1], 0]))
    undefined = feml_zoo.Elastoplastic(100.0, 0.3, lambda p: 1 + feml_zoo.sqrt(0.01 - p))
    strict = feml_zoo.load("foam_elastoplastic@1.1.0", outside="raise")
    for solid, error in (
        (undefined.attach(u, local_iterations=1), feml_zoo.ConvergenceError),
        (strict.attach(u), feml_zoo.EnvelopeError),
    ):
        with pytest.raises(error):
            solid.commit()
        assert not solid.state.dat.data_ro.any()


def test_fields_that_are_not_displacements_are_refused():
    mesh = fd.UnitSquareMesh(1, 1)
    spaces = [fd.FunctionSpace(mesh, "CG", 1), fd.VectorFunctionSpace(mesh, "DG", 1)]
    spaces += [fd.VectorFunctionSpace(mesh, "CG", 1, dim=3), fd.TensorFunctionSpace(mesh, "CG", 1)]
    space, u, v = displacement(mesh, 1)
    for field in [*map(fd.Function, spaces), v, np.zeros(3)]:
        with pytest.raises(feml_zoo.InputError, match="displacement"):
            FOAM.attach(field)
    for options, words in (
        ({"kinematics": "plane stress"}, "plane_stress"),
        ({"subdomain": 9}, "9"),
    ):
        with pytest.raises(feml_zoo.InputError, match=words):
            FOAM.attach(u, **options)
    with pytest.raises(feml_zoo.InputError, match="lock"):
        feml_zoo.load("ss304l_elastoplastic").attach(u)


def test_pyadjoint_differentiates_a_load_history(taping):
    from firedrake import adjoint

    mesh = fd.UnitSquareMesh(3, 3)
    space, u, v = displacement(mesh, 1)
    real = fd.FunctionSpace(mesh, "R", 0)
    peak, spring, load = (fd.Function(real, val=value) for value in (1.2, 5.0, 0.0))
    solid = FOAM.attach(u)
    F = solid.residual(v) + (spring * fd.dot(u, v) - load * (0.6 * v[0] - v[1])) * fd.ds(
        4, degree=2
    )
    for share in (0.6, 1.0, 1.3, 0.5):
        load.assign(share * peak)
        fd.solve(F == 0, u, fd.DirichletBC(space, 0, 3))
        solid.commit()
    J = fd.assemble((solid.plastic_strain + fd.dot(u, u)) * fd.dx(degree=2))
    assert solid.peak("plastic_strain") > 1e-3
    reduced = adjoint.ReducedFunctional(J, [adjoint.Control(peak), adjoint.Control(spring)])
    with adjoint.stop_annotating():
        at, towards = (
            [fd.Function(real, val=x) for x in pair] for pair in ((1.22, 5.2), (0.01, 0.05))
        )
        assert adjoint.taylor_test(reduced, at, towards) > 1.9
