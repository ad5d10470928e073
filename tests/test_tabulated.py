"""Laws that are fitted straight to published points."""

import numpy as np
import pytest

import feml_zoo

LAW = """[law]
input = { name = "temperature", unit = "K" }
output = { name = "thermal conductivity", unit = "W/(m K)" }
"""
POINTS = '[[points]]\nfile = "*.csv"\ninput = "T"\noutput = "k"\n'


def true(t):
    return 0.1 * t**1.3 / (1 + t / 40)


def authors(lab, spans, scatter=0.0):
    for i, span in enumerate(spans):
        t = np.geomspace(*span, 30)
        lab.file(f"author_{i}.csv", "T (K),k (W/(m K))", t, true(t) * (1 + scatter * (-1) ** i))


def test_a_law_is_found_over_decades_and_its_authors_disagreement_is_in_its_band(lab):
    authors(lab, [(0.1, 300)] * 4, scatter=0.08)
    law, t = lab.train(LAW, POINTS, compare=True), np.geomspace(0.11, 290, 50)
    assert law(t) == pytest.approx(true(t), rel=0.015)
    low, high = law.band(t, of="specimen") / true(t)
    assert (low < 0.92).all() and (high > 1.08).all() and (high < 1.5).all()
    assert law.metrics["left_out_error"] == pytest.approx(0.107, abs=0.01)  # 8 % and a third of it


def test_a_gap_in_the_data_is_outside_the_envelope_in_any_units(lab):
    authors(lab, [(0.1, 2), (60, 300), (70, 280)])
    lab.train(LAW, POINTS)
    for units in ("SI", "mm-N-s"):
        law = feml_zoo.load(lab.folder / "out", units=units)
        assert list(law.covers([1, 10, 100])) == [True, False, True]
        with pytest.warns(feml_zoo.EnvelopeWarning, match="gap"):
            law(10.0)


def test_points_that_have_no_logarithm_are_refused(lab):
    lab.file("a.csv", "T (K),k (W/(m K))", [1, 2, 3, 4, 5], [1, 2, -3, 4, 5])
    with pytest.raises(feml_zoo.InputError, match="above 0"):
        lab.train(LAW, POINTS)


def test_the_magnetisation_curve_rises_and_inverts(tmp_path):
    law = feml_zoo.load("no20_magnetisation")
    field = np.geomspace(*np.multiply(law.envelope, [1.01, 0.99]).clip(1), 200)
    inverse = feml_zoo.load(law.inverse().save(tmp_path / "inverse"))
    assert (np.diff(law(field)) > 0).all() and inverse(law(field)) == pytest.approx(field, rel=1e-3)
    assert inverse.input.unit == "T" and inverse.output.unit == "A/m"


def test_a_law_that_does_not_rise_has_no_inverse():
    words = {"input": feml_zoo.Quantity("x"), "output": feml_zoo.Quantity("y")}
    with pytest.raises(feml_zoo.InputError, match="rise"):
        feml_zoo.table([0, 1, 2], [1, 2, 1], **words).inverse()


def test_the_starter_trains(lab, cli):
    authors(lab, [(1, 300)] * 3, scatter=0.01)
    assert cli("new", lab.folder / "mine.toml", "--kind", "points")[0] == 0
    assert cli("train", lab.folder / "mine.toml", "--check")[0] == 0
    assert cli("train", lab.folder / "mine.toml", "--out", lab.folder / "out")[0] == 0
    assert feml_zoo.load(lab.folder / "out")(20.0) == pytest.approx(true(20.0), rel=0.02)
