import ast
import copy
import graphlib
import inspect
import re
import subprocess
import sys
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

from samples import ROOT

import feml_zoo
from feml_zoo.solids.solid import Solid
from feml_zoo.training import laws
from feml_zoo.zoo.saving import ship

# Each layer may import from those before it.
LAYERS = [
    "kernels",
    "operators",
    "materials",
    "checkpoints",
    "zoo",
    "data",
    "hosts",
    "solids",
    "meshes",
]
LAYERS += ["experiments", "training", "distillation", "exports", "recipes", "site", "cli"]
# The methods that the design puts on operators and materials, but that belong to a later layer.
DOORS = {
    "operators.model": {"zoo.cards", "zoo.figures", "checkpoints.saving"},
    "operators.operator": {"solids.fields"},
    "operators.multivariate": {"solids.fields"},
    "materials.material": {"solids.solid"},
    "checkpoints.saving": {"zoo.figures"},
}
SOURCES = {
    ".".join(path.relative_to(ROOT / "feml_zoo").with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "feml_zoo").rglob("*.py")
}
LIGHT = """
import sys, numpy as np, feml_zoo
from feml_zoo import *
assert "checkout" not in feml_zoo.__file__ and len(list_models()) >= 13
law, foam = load("foam_hardening"), load("foam_elastoplastic")
assert 2.3 < law(0) < 2.4 and law.band(0)[0] < law(0) and "Synthetic" in foam.card
assert foam.drive([np.diag([0.03, -0.03, 0])]).plastic_strain[0] > 0
foam.save("copy")
assert load("copy").hardening(0) == law(0) and verify("ti64_ductile")
for extra, call in dict(
    firedrake=lambda: foam.attach(None), train=lambda: feml_zoo.fit_points, hub=lambda: load("hf://a/b"),
    onnx=lambda: feml_zoo.export(law, "onnx", "x"), distill=lambda: feml_zoo.distill(law),
).items():
    try:
        call()
    except MissingExtraError as error:
        assert f"feml-zoo[{extra}]" in str(error), (extra, error)
    else:
        sys.exit(extra)
"""


def imported_by(module):
    """Our own modules: at the top, for type checkers, and within functions."""
    names = set()
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
            assert (
                "feml_zoo" not in {a.name for a in node.names}
                or module.split(".")[0] in LAYERS[-2:]
            )
    return {name.removeprefix("feml_zoo.") for name in names if "feml_zoo." in name} & set(SOURCES)


def test_imports_point_one_way():
    for module in set(SOURCES) - {"__init__", "__main__"}:
        layer = module.split(".")[0]
        allowed = LAYERS[: LAYERS.index(layer) + 1] if layer in LAYERS else []
        for name in imported_by(module) - DOORS.get(module, set()):
            assert name.split(".")[0] in allowed or "." not in name, f"{module} imports {name}"


def test_imports_form_no_circle_but_for_a_models_card_plot_and_files():
    needs = {module: imported_by(module) for module in SOURCES}
    needs["operators.model"] -= DOORS["operators.model"]
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(SOURCES)


def test_no_module_of_ours_is_imported_by_a_string():
    for module, tree in SOURCES.items():
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            if ast.unparse(call.func).endswith(("require", "import_module")):
                assert "feml_zoo" not in ast.unparse(call), module


def test_recipes_name_no_slot_and_no_class_of_material():
    from feml_zoo.materials import library, material

    kinds = {
        *material.KINDS.values(),
        *(feml_zoo.with_damage(feml_zoo.Elastoplastic(1, 0, 1), 1, 1).__class__,),
    }
    kinds = {kind for kind in kinds if kind.__module__.startswith("feml_zoo.")}
    taken = {name for kind in kinds for name in (kind.__name__, *kind.declared_slots)}
    assert {"hardening", "recall_1", "hazard_rate", "Hill"} < taken and library.MODELS
    for module, tree in SOURCES.items():
        if module.startswith("recipes."):
            # A bar has a length too, and a docstring may speak of anything.
            code = ast.unparse(without_docstrings(tree))
            words = set(re.findall(r"\w+", code)) - {"length"}
            assert not words & taken, module


def without_docstrings(tree):
    class Stripped(ast.NodeTransformer):
        def visit_Expr(self, node):
            return ast.Pass() if isinstance(node.value, ast.Constant) else node

    return Stripped().visit(copy.deepcopy(tree))


def test_every_public_name_resolves_and_is_in_the_manual():
    manual = (ROOT / "docs/api.md").read_text()
    for name in dir(feml_zoo):
        assert getattr(feml_zoo, name) is not None and f"`{name}" in manual, name


def test_using_a_model_imports_nothing_heavy(run):
    code = "import sys, feml_zoo; feml_zoo.load('ti64_ductile').hardening(0.1); print(*sys.modules)"
    loaded = {name.partition(".")[0] for name in run("-c", code).stdout.split()}
    assert not loaded & {
        "torch",
        "firedrake",
        "ufl",
        "scipy",
        "onnx",
        "matplotlib",
        "rich",
        "pint",
        "huggingface_hub",
    }


def test_the_wheel_works_with_only_numpy_and_safetensors(run, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    assert next(tmp_path.glob("*.whl")).stat().st_size < 20e6
    venv.create(tmp_path / "bare")
    site = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "bare"}))
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    for name in ("numpy", "safetensors"):
        distribution = metadata.distribution(name)
        for top in {file.parts[0] for file in distribution.files} - {".."}:
            (site / top).symlink_to(distribution.locate_file(top))
    run(
        "-c",
        LIGHT.replace("checkout", str(ROOT)),
        python=tmp_path / "bare/bin/python",
        PYTHONPATH="",
    )
    assert (site / "feml_zoo/shipped/cards/foam_elastoplastic/1.1.0/law.png").exists()


def public_callables():
    """Each public function and class, and each method that the manual names."""
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    things = {name: getattr(feml_zoo, name) for name in dir(feml_zoo)}
    things |= {name: x for name, x in vars(laws).items() if inspect.getmodule(x) is laws}
    for name, thing in (things | {"ship": ship, "Solid": Solid}).items():
        if inspect.isfunction(thing) or inspect.isclass(thing):
            yield name, thing
        for member, method in inspect.getmembers(thing, inspect.isfunction):
            ours = method.__module__.startswith("feml_zoo") and not member.startswith("_")
            if inspect.isclass(thing) and ours and re.search(rf"[.`]{member}[(`]", manual):
                yield f"{name}.{member}", method


def test_every_public_name_explains_its_arguments():
    lacking = []
    for name, thing in public_callables():
        if inspect.isclass(thing):
            assert vars(thing)["__doc__"] and not thing.__doc__.startswith(f"{name}("), name
            if issubclass(thing, Exception):
                continue
            text = " ".join(base.__doc__ or "" for base in thing.__mro__)
            arguments = inspect.signature(thing.__init__).parameters
        else:
            text, arguments = inspect.getdoc(thing) or "", inspect.signature(thing).parameters
        lacking += [(name, "a docstring")] if not text else []
        for argument in set(arguments) - {"self", "args", "kwargs"}:
            lacking += [] if re.search(rf"\b{argument}\b", text) else [(name, argument)]
    assert not lacking
