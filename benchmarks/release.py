"""Side by side with an earlier release, unpacked from git. Each job has its own process."""

import io
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pairs import report

RELEASE, ROOT = "bb3d6a5", Path(__file__).resolve().parents[1]
_CACHES = (
    "PYOP2_CACHE_DIR",
    "FIREDRAKE_TSFC_KERNEL_CACHE_DIR",
    "XDG_CACHE_HOME",
    "FEML_ZOO_KERNELS",
)
_FRAME = """
import sys, time, warnings
sys.path[:0] = [{tree!r} + folder for folder in ("", "/examples", "/training/titanium")]
sys.path.append({tree!r} + "/training")
warnings.simplefilter("ignore")
import firedrake as fd, feml_zoo
TREE = {tree!r}
{before}
start = time.perf_counter()
{work}
print(time.perf_counter() - start)
"""


def _seconds(tree: Path | str, before: str, work: str, cold: bool = False) -> float:
    with TemporaryDirectory() as scratch:
        done = subprocess.run(
            [sys.executable, "-c", _FRAME.format(tree=str(tree), before=before, work=work)],
            cwd=scratch,
            env=os.environ | {name: f"{scratch}/{name}" for name in _CACHES if cold},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise SystemExit(done.stderr[-3000:])
    return float(done.stdout.split()[-1])


@contextmanager
def _release() -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with TemporaryDirectory() as old, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(old, filter="data")
        yield Path(old)


def _against_release(label: str, before: str, work: str, pairs: int = 1) -> None:
    """``before`` is not timed, and compiles what it can."""
    with _release() as old:
        times = [[_seconds(tree, before, work) for tree in (ROOT, old)] for _ in range(pairs)]
    report(f"{label}, against {RELEASE}", times)


def first_solve() -> None:
    before = """
V = fd.VectorFunctionSpace(fd.UnitCubeMesh(4, 4, 4), "CG", 2)
u, v = fd.Function(V), fd.TestFunction(V)
bcs = [fd.DirichletBC(V, 0, 5), fd.DirichletBC(V.sub(2), 0.003, 6)]
"""
    steel = """
solid = feml_zoo.load("ss304l_elastoplastic").attach(u)
fd.solve(solid.residual(v) == 0, u, bcs, pre_apply_bcs=False)
solid.commit()
assert solid.peak("plastic_strain") > 0
"""
    linear = """
strain = fd.sym(fd.grad(u))
stress = 1.5e5 * strain + 1e5 * fd.tr(strain) * fd.Identity(3)
fd.solve(fd.inner(stress, fd.grad(v)) * fd.dx == 0, u, bcs, pre_apply_bcs=False)
"""
    times = [
        [_seconds(ROOT, before, work, cold=True) for work in (steel, linear)] for _ in range(2)
    ]
    report("first 3D solve of the 304L with empty caches, against a linear elastic one", times)


def warm_rod() -> None:
    work = "torsion.twist(foam, rod, 2, False)"
    before = f"""
import torsion
foam, rod = feml_zoo.load("foam_elastoplastic@1.1.0"), feml_zoo.specimen("slotted_rod", cell=0.06)
{work}
"""
    _against_release("the foam's rod, warm", before, work, 3)


def _recipe(label: str, before: str, path: str) -> None:
    before += f"\nfrom feml_zoo.recipes.running import Recipe\nRecipe.read({path}).check()"
    _against_release(label, before, f"feml_zoo.train_recipe({path}, 'out', progress=False)")


def tutorial() -> None:
    make = f"""
import runpy, shutil
runpy.run_path({str(ROOT / "examples/make_tensile_test.py")!r}, run_name="__main__")
shutil.copy(TREE + "/feml_zoo/recipes/starters/tension.toml", "recipe.toml")
"""
    _recipe("the tutorial's training", make, "'recipe.toml'")


def steel() -> None:
    find = "import pathlib\nRECIPE = next(pathlib.Path(TREE, 'training').rglob('ss304l.toml'))"
    _recipe("the 304L's training", find, "RECIPE")


def titanium() -> None:
    before = """
from ti64_coupon import ShearTests
from ti64_sheet_fits import learn
from ti64_sheet_tests import TensileTests, shear, tension
pulled, sheared = TensileTests.read(None), ShearTests.read(None)
sheet = feml_zoo.load("ti64_sheet@1.0.0")
for coarse in (tension(sheet, pulled), shear(sheet, sheared)):
    for test in (coarse, coarse.refined()):
        test.loads = test.loads[:1]
        test.observe([])
        test.run()
"""
    work = """
learned, _ = learn(pulled, sheared)
strains = [0.002, 0.05, 0.2, 0.5]
change = learned.hardening.freeze()(strains) / sheet.hardening(strains) - 1
assert abs(change).max() < 0.01, f"The law is not the shipped one: {change}"
"""
    _against_release("training ti64_sheet", before, work)


def history() -> None:
    before = """
import numpy as np
steel, strains = feml_zoo.load("s355_cyclic@1.0.0"), 0.01 * np.sin(np.arange(10_000) / 50)
steel.homogeneous("uniaxial", strains[:2000])
"""
    _against_release("10,000 steps at a point", before, "steel.homogeneous('uniaxial', strains)", 2)


def _scale(cells: int) -> None:
    command = ["mpiexec", "-n", "2", sys.executable, str(ROOT / "benchmarks/scale.py"), str(cells)]
    with _release() as old:
        for name, tree in (("ours", ROOT), (RELEASE, old)):
            print(name, end=": ", flush=True)
            subprocess.run(
                command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, check=True
            )


def hundred_thousand() -> None:
    _scale(16)


def million() -> None:
    _scale(35)
