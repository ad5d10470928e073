"""The graph, its derivatives and its compiled code, against closed forms."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import lambertw

import feml_zoo
from feml_zoo import root, where
from feml_zoo.kernels import graph
from feml_zoo.kernels.calculus import jacobian
from feml_zoo.kernels.program import Laws, Program

X = graph.inputs("x", 2)


def evaluated(outputs, points, compiled):
    program = Program.of(outputs, outputs, X)
    rows = program({"x": np.array(points, float)}, Laws(), compiled=compiled)
    return program.split(rows)[::2]


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("options", [{"between": (0, X[0])}, {"start": 3.0}])
def test_a_root_has_the_derivatives_of_its_closed_form(options, compiled):
    w = root(lambda w: w * feml_zoo.exp(w) - X[0], **options)
    x = np.array([1e-3, 0.7, 40.0])
    values, slopes = evaluated([w, jacobian([w], X)[0][0]], np.c_[x, x], compiled)
    exact = lambertw(x).real
    assert values[:, 0] == pytest.approx(exact, rel=1e-13)
    assert slopes[:, 0, 0] == pytest.approx(exact / (x * (1 + exact)), rel=1e-12)
    assert slopes[:, 1, 0] == pytest.approx(-(exact**2) * (exact + 2) / (x**2 * (1 + exact) ** 3))


@pytest.mark.parametrize("compiled", [True, False])
def test_several_unknowns_with_a_zero_pivot_and_a_root_within(compiled):
    def residual(a, b):
        cube_root = root(lambda c: c**3 - a, between=(0, 10))
        return b - X[1], cube_root - X[0] * b

    values, slopes = evaluated(root(residual, start=(1.0, 0.0)), [[0.5, 3.0]], compiled)
    assert values[0] == pytest.approx([1.5**3, 3])
    assert slopes[0] == pytest.approx(np.array([[3 * 0.25 * 27, 3 * 0.125 * 9], [0, 1]]))


@pytest.mark.parametrize("compiled", [True, False])
def test_safeguards_and_failures(compiled):
    flat = root(lambda x: np.arctan(x - X[0]), start=30.0)  # plain Newton diverges
    steep = root(lambda x: x**0.05 - X[0], between=(0, 1))
    none = root(lambda x: x * x + X[0], between=(0, 1))
    pole = root(lambda x: 1 / (x - X[0]), between=(0, 1))
    hidden = where(none > 0, 1.0, X[0])
    values = evaluated(
        [flat, steep, none, pole, hidden, where(X[0] > 1, none, 2.0)], [[0.6, 0]], compiled
    )
    assert values[0][0] == pytest.approx([0.6, 0.6**20, np.nan, np.nan, np.nan, 2], nan_ok=True)


def test_the_derivative_of_a_norm_is_the_normal():
    stress = feml_zoo.Tensor(lambda i, j: {0: X[0], 1: X[1]}.get(i + j, 0.0))
    normal = feml_zoo.derivative(feml_zoo.von_mises, stress)
    values = evaluated([normal[0, 0], normal[0, 1], normal[1, 0]], [[1.0, 1.0]], False)[0]
    assert values[0] == pytest.approx([0.5, 0.75, 0.75])


def test_python_branches_are_refused_with_the_cure():
    class Branching(feml_zoo.Material):
        modulus = feml_zoo.Slot("MPa")

        def update(self, point):
            return point.strain * (self.modulus if feml_zoo.trace(point.strain) > 0 else 1), {}

    with pytest.raises(feml_zoo.InputError, match="feml_zoo.where"):
        Branching(1.0).drive([np.eye(3)])


RUN = """
import sys, numpy as np, feml_zoo
from feml_zoo.experiments.homogeneous import HomogeneousTest
steel = feml_zoo.load("ss304l_elastoplastic")
for material in (steel, steel.sample(1), steel.sample(2).in_units("SI")):
    test = HomogeneousTest(material, "uniaxial", [0.1], [1.0])
    print(test.run().results["nominal_stress"][0])
    print(material.homogeneous("uniaxial", [0.1]).nominal_stress[0])
"""


def test_processes_share_one_compilation_and_other_laws_need_none(tmp_path):
    wrapper = tmp_path / "cc"
    wrapper.write_text(f'#!/bin/sh\necho >> {tmp_path}/calls\nexec cc "$@"\n')
    wrapper.chmod(0o755)

    def start(compiler):
        variables = {"FEML_ZOO_CC": str(compiler), "FEML_ZOO_KERNELS": str(tmp_path / "kernels")}
        command = [sys.executable, "-c", RUN]
        return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE)

    processes = [start(compiler) for compiler in (wrapper, wrapper, wrapper, "no-such-compiler")]
    for process in processes:
        kernel, exact = np.array(process.communicate()[0].split(), float).reshape(3, 2).T
        assert kernel == pytest.approx(exact, rel=1e-5) and kernel[0] != kernel[1]
    assert (tmp_path / "calls").read_text() == "\n"


def test_a_kernel_that_was_cut_off_in_the_cache_is_compiled_again(run, tmp_path):
    job = "from feml_zoo.kernels.compiler import library; print(library('int f() {return 7;}').f())"
    assert run("-c", job, FEML_ZOO_KERNELS=".").stdout == "7\n"
    (kernel,) = tmp_path.glob("*.so")
    kernel.write_bytes(kernel.read_bytes()[:4000])
    assert run("-c", job, FEML_ZOO_KERNELS=".").stdout == "7\n"
