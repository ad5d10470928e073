import firedrake as fd
import numpy as np
import pytest

import feml_zoo
from feml_zoo.meshes.from_gmsh import session

PLATE = """
Point(1) = {0, 0, 0, 1}; Point(2) = {2, 0, 0, 1}; Point(3) = {2, 1, 0, 1}; Point(4) = {0, 1, 0, 1};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("left", 1) = {4}; Physical Curve("left_and_top", 2) = {3, 4};
Physical Curve("right", 3) = {2}; Physical Point("pin", 3) = {1};
"""
SECOND = """Point(5) = {3, 0, 0, 1}; Point(6) = {3, 1, 0, 1};
Line(5) = {2, 5}; Line(6) = {5, 6}; Line(7) = {6, 3};
Curve Loop(2) = {5, 6, 7, -2}; Plane Surface(2) = {2}; Transfinite Surface{2};
"""
BODY = 'Physical Surface("body", 9) = {1};\n'
DECK = """*HEADING
*NODE
1, 0, 0
2, 1, 0
3, 2, 0
4, 0, 1
5, 1, 1
6, 2, 1
*ELEMENT, TYPE=CPS4R, ELSET=ALL
1, 1, 2, 5, 4
2, 2, 3, 6, 5
*ELSET, ELSET=Steel
2
*NSET, NSET=Bottom, GENERATE
1, 3, 1
*SURFACE, NAME=End, TYPE=ELEMENT
Steel, S2
"""


def meshed(tmp_path, script, version=4.1, order=1):
    (tmp_path / "shape.geo").write_text(script)
    with session() as gmsh:
        gmsh.merge(str(tmp_path / "shape.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.write(str(tmp_path / "shape.msh"))
    return feml_zoo.read_mesh(tmp_path / "shape.msh")


def size(measure, mesh, *tag):
    return fd.assemble(1 * measure(*tag, domain=mesh))


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_groups_may_overlap_and_a_point_is_no_curve(version, tmp_path):
    mesh, tags = meshed(tmp_path, PLATE + BODY, version)
    lengths = [size(fd.ds, mesh, tags[name]) for name in ("left", "left_and_top", "right")]
    assert lengths == pytest.approx([1, 3, 1])
    with pytest.raises(feml_zoo.InputError, match="holds no cell"):
        tags["pin"]


def test_a_second_order_mesh_keeps_its_curves(tmp_path):
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.6;\n' + BODY
    straight, curved = (size(fd.dx, meshed(tmp_path, disc, order=order)[0]) for order in (1, 2))
    assert curved == pytest.approx(np.pi, rel=5e-4) and straight < 0.99 * np.pi


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (PLATE, "Physical Surface"),
        (PLATE + SECOND + "Recombine Surface{2}; Physical Surface(9) = {1, 2};\n", "mixes cell"),
    ],
)
def test_the_cause_is_named(script, words, tmp_path):
    with pytest.raises(feml_zoo.InputError, match=words):
        meshed(tmp_path, script)


def test_an_abaqus_deck_with_its_sets(tmp_path):
    (tmp_path / "plate.inp").write_text(DECK)
    mesh, tags = feml_zoo.read_mesh(tmp_path / "plate.inp")
    x = fd.SpatialCoordinate(mesh)[0]
    assert [size(fd.dx, mesh, tags["ALL"]), size(fd.ds, mesh, tags["Bottom"])] == pytest.approx(
        [2, 2]
    )
    assert fd.assemble(x * fd.dx(tags["Steel"])) == pytest.approx(1.5)
    assert fd.assemble(x * fd.ds(tags["End"])) == pytest.approx(2)


SQUARE = "*Node\n1,0,0\n2,1.D0,0\n3,1,1\n4,0,1\n*Element, type=CPS4,\n elset=Set-1\n1,1,2,3,4\n"
ASSEMBLY = f"""*Part, name=P\n{SQUARE}*Nset, nset=Set-1, generate\n1,4\n*End Part
*Assembly, name=All
*Instance, name=A, part=P\n*End Instance
*Instance, name=B, part=P\n2,0,0\n2,0,0, 2,0,1, 90\n*End Instance
*Node\n1, 9., 9., 9.\n*Nset, nset=Set-1, instance=A\n1,4
*Surface, name=Right\nA.Set-1, S2\n*Surface, name=Left\nB.1, S3\n*End Assembly
"""


def deck(tmp_path, text, **options):
    (tmp_path / "deck.inp").write_text(text)
    return feml_zoo.read_mesh(tmp_path / "deck.inp", **options)


def test_instances_are_placed_their_sets_kept_apart_and_a_tie_joins_them(tmp_path):
    mesh, tags = deck(tmp_path, ASSEMBLY + "*Tie, name=T\nRight, Left\n")
    assert [size(fd.ds, mesh, tags["Set-1"]), size(fd.ds, mesh)] == pytest.approx([1, 6])
    x = fd.SpatialCoordinate(mesh)[0]
    assert fd.assemble(x * fd.dx(tags["B.Set-1"])) == pytest.approx(1.5)
    assert size(fd.ds, deck(tmp_path, ASSEMBLY)[0]) == pytest.approx(8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ASSEMBLY + "*Tie, name=T\nSet-1, Left\n", "do not lie on each other"),
        (SQUARE + "*Equation\n2\n1,1,1,2,1,-1\n", r"\*EQUATION"),
        (SQUARE.replace("1,1,2,3,4", "1,1,3,2,4"), "twisted"),
        (SQUARE + "*Node\n5,.5,0\n6,.5,1\n*Element, type=CPS4\n2,2,5,6,3\n", "inside out"),
        (SQUARE + "*Element, type=T2D2, elset=T\n2,1,3\n*Solid Section, elset=T\n", "T2D2"),
    ],
)
def test_what_a_mesh_cannot_hold_is_refused_by_name(text, words, tmp_path):
    with pytest.raises(feml_zoo.InputError, match=words):
        deck(tmp_path, text)


def test_what_is_passed_over_is_chosen_or_warned_of(tmp_path):
    assert deck(tmp_path, SQUARE + "*Equation\n2\n1,1,1,2,1,-1\n", ignoring=["equation"])
    _, tags = deck(tmp_path, SQUARE + "*Nset, nset=X\n1,2\n*Surface, name=X\n1,S3\n")
    with pytest.raises(feml_zoo.InputError, match="node set and a surface"):
        tags["X"]
    axes = (
        "*Orientation, name=O, system=C\n1,0,0,0,1,0\n*Solid Section, elset=Set-1, orientation=O\n"
    )
    u = fd.Function(fd.VectorFunctionSpace(deck(tmp_path, SQUARE + axes)[0], "CG", 2))
    with pytest.warns(feml_zoo.ZooWarning, match="ORIENTATION"):
        feml_zoo.load("aa6061_plate").attach(u)


@pytest.mark.parametrize("order", [1, 2])
def test_a_deck_that_gmsh_wrote(order, tmp_path):
    (tmp_path / "shape.geo").write_text(PLATE + BODY)
    with session() as gmsh:
        gmsh.merge(str(tmp_path / "shape.geo"))
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(tmp_path / "shape.inp"))
    mesh, tags = feml_zoo.read_mesh(tmp_path / "shape.inp")
    assert size(fd.ds, mesh, tags["left_and_top"]) == pytest.approx(3)


def test_a_periodic_mesh_is_refused_by_name(tmp_path):
    with pytest.raises(feml_zoo.InputError, match="periodic"):
        meshed(tmp_path, PLATE + BODY + "Periodic Curve{2} = {-4};\n")


@pytest.mark.parametrize(
    ("make", "seen"),
    [
        (lambda: fd.UnitSquareMesh(2, 3), 1),
        (lambda: fd.UnitSquareMesh(2, 3, quadrilateral=True), 1),
        (lambda: fd.UnitCubeMesh(2, 1, 2, hexahedral=True), 2),  # from the front and the back
    ],
)
@pytest.mark.parametrize("degree", [1, 2])
def test_drawn_cells_cover_the_body(make, seen, degree):
    from matplotlib.figure import Figure

    x = fd.SpatialCoordinate(mesh := make())
    mesh = fd.Mesh(fd.Function(fd.VectorFunctionSpace(mesh, "CG", degree)).interpolate(x))
    feml_zoo.draw_cells(
        axes := Figure().subplots(), fd.Function(fd.FunctionSpace(mesh, "DG", 0)), ""
    )
    corners = (path.vertices.T for path in axes.collections[0].get_paths())
    assert sum(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 for x, y in corners) == pytest.approx(seen)
