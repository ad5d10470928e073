import calculix
import firedrake as fd
import numpy as np
import pytest
from abaqus import Umat, voigt

import feml_zoo

E, ALPHA, YIELD, CAPACITY = 2e5, 1.2e-5, 300.0, 3.5
KINDS = [feml_zoo.Thermoplastic, feml_zoo.FiniteStrainThermoplastic]
SPACE = fd.VectorFunctionSpace(fd.UnitSquareMesh(1, 1), "CG", 2)


def steel(kind, hardening=YIELD, **options):
    return kind(
        E,
        0.3,
        hardening,
        expansion=ALPHA,
        heat_capacity=CAPACITY,
        reference_temperature=300.0,
        **options,
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_free_body_has_no_stress_and_a_held_bar_yields(kind):
    def stress(rise, held):
        u, T = fd.Function(SPACE), fd.Constant(300.0)
        solid = steel(kind).attach(u, "plane_stress", temperature=T)
        bcs = [
            fd.DirichletBC(SPACE.sub(0), 0, (1, 2) if held else 1),
            fd.DirichletBC(SPACE.sub(1), 0, 3),
        ]
        F = solid.residual(fd.TestFunction(SPACE))
        feml_zoo.LoadStepper(F, u, bcs, solid, T).run([300.0 + rise], progress=False)
        return solid.at_points("stress").dat.data_ro[0, 0, 0]

    found = [stress(50, False), stress(50, True), stress(200, True)]
    assert found == pytest.approx(
        [0, -E * ALPHA * 50, -YIELD], abs=1e-6, rel=1e-6 if kind is KINDS[0] else 0.01
    )


@pytest.mark.parametrize("kind", KINDS)
def test_adiabatic_flow_warms_by_its_work(kind):
    metal = steel(kind).with_laws({"expansion": 0.0})
    r = metal.homogeneous("uniaxial", np.linspace(0, 0.3, 20), adiabatic=True)
    assert r.plastic_strain[-1] > 0.25 and r.warming == pytest.approx(
        0.9 * YIELD * r.plastic_strain / CAPACITY
    )


def test_steady_flow_follows_the_rate():
    material, strains = (
        steel(KINDS[0], lambda p, T, rate: YIELD * (1 + rate) ** 0.1),
        np.linspace(0, 0.1, 30),
    )
    for rate in (1e-5, 1.0, 1e3):
        stress = material.homogeneous("uniaxial", strains, times=strains / rate).true_stress[-1]
        assert stress == pytest.approx(YIELD * (1 + rate) ** 0.1, rel=1e-6)


def test_softening_in_a_solid_is_warned_of():
    u = fd.Function(SPACE).interpolate(
        fd.as_vector([0.1 * fd.SpatialCoordinate(SPACE.mesh())[1], 0])
    )
    material = steel(KINDS[0], lambda p, T: YIELD * (2 - T / 300), adiabatic=True)
    with pytest.warns(feml_zoo.ZooWarning, match="depend on the mesh"):
        material.attach(u, temperature=300).commit()


def test_the_temperature_as_an_unknown_with_the_plastic_heat_and_the_exact_tangent():
    mixed = SPACE * fd.FunctionSpace(SPACE.mesh(), "CG", 1)
    w, (v, q), y = (
        fd.Function(mixed),
        fd.TestFunctions(mixed),
        fd.SpatialCoordinate(SPACE.mesh())[1],
    )
    (u, T), _ = fd.split(w), w.sub(1).assign(300)
    solid = steel(KINDS[0], lambda p, T: YIELD * (2 - T / 300)).attach(u, temperature=T)
    F = solid.residual(v) + (CAPACITY * (T - 300) - solid.current("heat")) * q * solid.dx
    fd.solve(
        F == 0,
        w,
        fd.DirichletBC(mixed.sub(0), fd.as_vector([0.4 * y, 0]), "on_boundary"),
        pre_apply_bcs=False,
    )
    change = fd.Function(mixed)
    for part, size in zip(change.dat, (1e-3, 1.0)):
        part.data[:] = size * np.random.default_rng(0).normal(size=part.data.shape)
    tangent, sides = (
        np.hstack([d.ravel() for d in fd.assemble(fd.derivative(F, w, change)).dat.data_ro]),
        [],
    )
    for step in (1e-4, -2e-4, 1e-4):
        w.assign(w + step * change)
        sides.append(np.hstack([d.ravel() for d in fd.assemble(F).dat.data_ro]))
    assert tangent == pytest.approx((sides[0] - sides[1]) / 2e-4, rel=1e-4, abs=1e-6)
    solid.commit()
    work = 0.9 * YIELD * solid.peak("plastic_strain") / CAPACITY  # in one implicit step
    assert w.sub(1).dat.data_ro == pytest.approx(300 + work / (1 + work / 300))


@pytest.mark.parametrize("name", ["ti64_hot", "ss304l_viscoplastic"])
def test_the_umat_of_a_shipped_metal_follows_drive(name, tmp_path):
    material = feml_zoo.load(name, outside="ignore")
    umat, steps = Umat(material, tmp_path), np.arange(1, 6)
    path = np.eye(3) + 0.02 * steps[:, None, None] * np.array(
        [[-1, 0.5, 0], [0, 0.5, 0], [0, 0, 0.5]]
    )
    at_first = material.at_rest_at(593.0)  # the temperature at the start of the first step
    expected = at_first.drive(
        deformation_gradients=path, times=0.5 * steps, temperature=600.0
    ).stress
    state = umat.rest
    for F, stress in zip(path, expected):
        got, state, _ = umat(state, F=F, dt=0.5, temperature=600.0)
        assert got == pytest.approx(voigt(stress), abs=1e-5 * np.abs(stress).max())


@pytest.mark.parametrize("kelvin", [293.15, 430.0, 540.0])
def test_the_tables_by_temperature_in_calculix(kelvin, tmp_path):
    """One cube is pulled at a temperature that lies between those of the tests."""
    material = feml_zoo.load("aa6061_thermoplastic")
    feml_zoo.export(material, "calculix", tmp_path / "material.inp")
    nodes, cells = calculix.nodes_and_cells(fd.UnitCubeMesh(1, 1, 1), 2)
    sets = {name: nodes[:, i] == 0 for i, name in enumerate("XYZ")} | {"TOP": nodes[:, 2] == 1}
    strain = 0.006 if kelvin > 500 else 0.03
    rest = (
        f"*INCLUDE, INPUT=material.inp\n*SOLID SECTION, ELSET=BODY, MATERIAL={material.name}\n"
        f"*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL,{kelvin}\n*STEP, NLGEOM, INC=1000\n"
        "*STATIC, DIRECT\n1.,10.\n"
        f"*TEMPERATURE\nALL,{kelvin}\n*BOUNDARY\nX,1,1\nY,2,2\nZ,3,3\nTOP,3,3,{strain}\n"
        "*NODE PRINT, NSET=TOP, TOTALS=ONLY\nRF\n*END STEP\n"
    )
    printed = calculix.run(tmp_path, (nodes, cells), "C3D10", sets, rest)
    theirs = [table[0, 2] for table in calculix.results(printed, "total force")]
    ours = material.quiet().homogeneous(
        "uniaxial", strain * np.arange(1, 11) / 10, temperature=kelvin
    )
    assert ours.plastic_strain[-1] > strain / 3 and theirs == pytest.approx(
        ours.nominal_stress, rel=0.01
    )


def test_abaqus_gets_a_table_for_each_rate_and_calculix_a_warning(tmp_path):
    material = feml_zoo.load("ti64_hot", outside="ignore")
    tables = (
        feml_zoo.export(material, "abaqus", tmp_path / "a.inp")
        .read_text()
        .split("*PLASTIC, RATE=")[1:]
    )
    assert len(tables) > 5 and float(tables[0].split()[0]) == 0
    rate, *rows = tables[3].split()
    stress, p, T = np.array([row.split(",") for row in rows], dtype=float).T
    assert stress == pytest.approx(material.hardening(p, T, float(rate)), rel=1e-5)
    with pytest.warns(feml_zoo.ZooWarning, match="no rate tables"):
        feml_zoo.export(material, "calculix", tmp_path / "c.inp")


def test_a_recipe_reads_the_temperature_and_the_rate_from_columns(tmp_path):
    strain = np.append(np.linspace(0, 0.002, 9), np.linspace(0.004, 0.05, 12))
    for i, (celsius, rate) in enumerate(
        [(20, 1e-3), (20, 1), (220, 1e-3), (220, 1), (420, 1e-3), (420, 1)]
    ):
        first = (300 - 0.3 * celsius) * (1 + rate / 1e-4) ** 0.02
        stress = np.minimum(E * strain, first * (1 + 2 * (strain - first / E)))
        stress *= 1 + 0.003 * np.random.default_rng(i).standard_normal(len(stress))
        rows = "".join(f"{e},{s},{celsius},{rate}\n" for e, s in zip(strain, stress))
        (tmp_path / f"{i}.csv").write_text("e (1),s (MPa),T (°C),r (1/s)\n" + rows)
    (tmp_path / "hot.toml").write_text(
        'name = "hot"\n[material]\nmodel = "small_strain_thermoplastic"\n'
        'modulus = "200 GPa"\npoisson = 0.3\n'
        'hardening = "learn"\n[[curve]]\nfile = "*.csv"\nstrain = "e"\nstress = "s"\n'
        'temperature = "T"\nrate = "r"\nstarting_at = "0.5 %"\n'
    )
    law = feml_zoo.train_recipe(
        tmp_path / "hot.toml", tmp_path / "out", progress=False, compare=False
    ).hardening
    rates = np.array([1e-3, 1, 0.03])
    truth = 264 * (1 + rates / 1e-4) ** 0.02 * 1.04
    assert law(0.02, 393.15, rates[:2]) == pytest.approx(truth[:2], rel=0.02)
    low, high = law.band(0.02, 393.15, rates[2])  # two rates do not give the shape between them
    assert low < truth[2] < high
