import ctypes

import calculix
import firedrake as fd
import numpy as np
import pytest
from abaqus import compiled, fortran
from samples import OPERATORS, around, has_one_slope

import feml_zoo


@pytest.mark.parametrize("name", OPERATORS)
def test_c_and_csv(name, tmp_path):
    law = feml_zoo.load(name, units="SI", outside="ignore")
    library, x = compiled(name, "c", tmp_path, units="SI"), around(law)
    for suffix, wanted, tolerance in zip(("", "_slope"), law.evaluate(x), (1e-8, 1e-3)):
        function = getattr(library, f"feml_{law.name}{suffix}")
        function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double]
        at, limit = has_one_slope(law, x) if suffix else ..., tolerance * np.abs(wanted).max()
        assert [*map(function, x[at])] == pytest.approx(wanted[at], abs=limit)
    table, x = (
        feml_zoo.read_table(feml_zoo.export(law, "csv", tmp_path / "law.csv")),
        law.network.grid(3001),
    )
    assert table.units == [law.input.unit, law.output.unit]
    assert np.interp(x, table[0], table[1]) == pytest.approx(
        law(x), rel=1e-3, abs=1e-6 * np.abs(law(x)).max()
    )


def test_uhard(tmp_path):
    law, library = (
        feml_zoo.load("ss304l_hardening", outside="ignore"),
        compiled("ss304l_hardening", "uhard", tmp_path),
    )
    for p in (0.0, 0.003, 0.4, 5.0):
        stress, slopes = np.zeros(1), np.ones(3)
        fortran(library.uhard_, 22, a0=stress, a1=slopes, a2=np.array([p]))
        assert stress[0] == pytest.approx(law(p), rel=1e-8)
        assert slopes == pytest.approx([law.derivative(p), 0, 0], rel=1e-3)


def test_plastic_block_in_calculix(tmp_path):
    material = feml_zoo.Elastoplastic(145.0, 0.3, feml_zoo.load("foam_hardening")).described(
        name="foam"
    )
    feml_zoo.export(material, "calculix", tmp_path / "material.inp")
    mesh = fd.BoxMesh(2, 2, 4, 1, 1, 2)
    theirs = calculix.pull(tmp_path, mesh, 2, "foam", 2, 0.11, 8, large=False)
    space, load = fd.VectorFunctionSpace(mesh, "CG", 2), fd.Constant(0.0)
    u, top = fd.Function(space), fd.DirichletBC(space.sub(2), load, 6)
    solid = material.attach(u)
    F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 5), top]
    history = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top}).run(
        np.arange(1, 9) * 0.11 / 8, progress=False
    )
    assert solid.peak("plastic_strain") > 0.03 and theirs == pytest.approx(
        history.reactions["f"], rel=2e-3
    )


def test_conduction_in_calculix(tmp_path):
    k, mesh = feml_zoo.load("ti64_conductivity"), fd.BoxMesh(12, 2, 2, 1, 0.3, 0.3)
    feml_zoo.export(k, "calculix", tmp_path / "material.inp")
    nodes, cells = calculix.nodes_and_cells(mesh, 2)
    printed = calculix.run(
        tmp_path,
        (nodes, cells),
        "C3D10",
        {"COLD": nodes[:, 0] < 1e-9, "HOT": nodes[:, 0] > 1 - 1e-9},
        "*MATERIAL, NAME=M\n*INCLUDE, INPUT=material.inp\n*SOLID SECTION, ELSET=BODY, MATERIAL=M\n"
        "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nALL,400.\n*STEP\n*HEAT TRANSFER, "
        "STEADY STATE\n0.1,1.\n"
        "*BOUNDARY\nCOLD,11,11,100.\nHOT,11,11,800.\n*NODE PRINT, NSET=ALL\nNT\n*END STEP\n",
    )
    space = fd.FunctionSpace(mesh, "CG", 2)
    T, v = fd.Function(space).assign(400), fd.TestFunction(space)
    bcs = [fd.DirichletBC(space, 100, 1), fd.DirichletBC(space, 800, 2)]
    fd.solve(k(T) * fd.inner(fd.grad(T), fd.grad(v)) * fd.dx(degree=4) == 0, T, bcs)
    assert calculix.results(printed, "temperatures")[-1][:, 1] == pytest.approx(
        T.dat.data_ro, rel=0.01
    )


def test_deck_follows_the_law_and_its_continuation_in_the_chosen_units(tmp_path):
    text = feml_zoo.export(
        "ss304l_elastoplastic", "abaqus", tmp_path / "m.inp", units="SI"
    ).read_text("ascii")
    law, (head, _, table) = (
        feml_zoo.load("ss304l_hardening", outside="ignore"),
        text.partition("*PLASTIC\n"),
    )
    stress, p = np.array([row.split(",") for row in table.partition("*")[0].split()], dtype=float).T
    x = np.append(0, np.geomspace(1e-6, 5, 3000))
    assert p[0] == 0 and np.interp(x, p, stress) == pytest.approx(1e6 * law(x), rel=1e-3)
    assert (
        "1.930000000000e+11" in head and "ss304l_elastoplastic 1.2.0" in head and "Envelope" in head
    )


@pytest.mark.parametrize(
    ("name", "target", "words"),
    [
        ("foam_elastoplastic", "calculix", r"E\(kappa\).*would work: umat"),
        ("foam_modulus", "abaqus", "would work: onnx, c, csv"),
        ("ti64_ductile", "umat", "nonlocal damage"),
        ("ti64_hardening", "uhard", "Green-Lagrange"),
        ("ti64_damage", "calculix", "would work"),
        ("ss304l_hardening", "vumat", "whole material.*would work: onnx, calculix"),
        ("rock_conductivity", "uhard", "would work: onnx, calculix"),
        ("foam_elastoplastic", "onnx", "foam_hardening alone .to uhard"),
    ],
)
def test_physics_is_never_dropped(name, target, words, tmp_path):
    with pytest.raises(feml_zoo.InputError, match=words):
        feml_zoo.export(name, target, tmp_path / "out")
    assert not (tmp_path / "out").exists()
