import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
sys.path += [str(ROOT / folder) for folder in ("benchmarks", "examples", "training/titanium")]
del sys.argv[1:]  # PETSc would read pytest's arguments as its own options
# Before any import of the Hub client: no test may reach the public endpoint.
os.environ |= {"HF_HUB_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_DISABLE_XET": "1"}
os.environ["HF_ENDPOINT"] = "http://127.0.0.1:9"
os.environ["LOOPY_NO_CACHE"] = "1"  # Firedrake caches the finished code, so this only costs time
# Taken before MPI starts in this process, whose variables would confuse a nested mpiexec.
ENVIRONMENT = dict(os.environ)


QUICK = {"test_tables", "test_kernels", "test_materials", "test_heat", "test_cli", "test_controls"}
QUICK |= {"test_first_release", "test_cyclic_and_rolled", "test_package", "test_tabulated"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="only the files that need no long solve")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("quick") and collection_path.name.startswith("test_"):
        return collection_path.stem not in QUICK or None
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Where CalculiX could be neither installed nor built. Under .ci/run, that is a failure."""
    try:
        return (yield)
    except FileNotFoundError as error:
        if error.filename == "ccx" and "FEML_ZOO_DOLFINX" not in os.environ:
            pytest.skip("needs CalculiX: put ccx on the path, or run setup/calculix.sh")
        raise


@pytest.fixture
def run(tmp_path):
    """Run Python in a new process, in the test's folder."""

    def call(*arguments, ranks=1, status=0, python=sys.executable, **variables):
        launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, python, *map(str, arguments)]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env=ENVIRONMENT | variables,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == status, done.stdout[-2000:] + done.stderr[-4000:]
        return done

    return call


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: (status, output, errors)."""
    from feml_zoo.cli.main import main

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def lab(tmp_path):
    from laboratory import Lab

    return Lab(tmp_path)


@pytest.fixture(scope="session")
def measurements():
    if not (folder := os.environ.get("FEML_ZOO_DATA")):
        pytest.skip("needs third-party measurements: set FEML_ZOO_DATA to their folder")
    return Path(folder)


@pytest.fixture
def taping():
    import firedrake.adjoint as adjoint

    with adjoint.set_working_tape() as tape:
        adjoint.continue_annotation()
        yield tape
        adjoint.pause_annotation()
