import json

import pytest

import feml_zoo


def test_json_output(cli, tmp_path):
    def parsed(*arguments):
        status, out, _ = cli(*arguments, "--json")
        assert status == 0
        return json.loads(out)

    assert {"name": "ti64_ductile", "data": "measured"}.items() <= next(
        e for e in parsed("list") if e["name"] == "ti64_ductile"
    ).items()
    assert parsed("show", "ti64_ductile", "--units", "SI")["length"] == pytest.approx(1.379e-3)
    values = parsed("eval", "foam_hardening", "0.01", "-1e-3")
    assert values["value"][0] == pytest.approx(feml_zoo.load("foam_hardening")(0.01), 1e-14)
    assert values["in_envelope"] == [True, False]
    assert parsed("verify", "foam_elastoplastic")["ok"]
    (tmp_path / "t.csv").write_text("When;F [kN]\n10:00:01;1,5\n10:00:02;\n10:00:03;2,5\n")
    assert parsed("inspect", tmp_path / "t.csv")["columns"][1] == {
        "name": "F",
        "unit": "kN",
        "numbers": 2,
        "first": 1.5,
        "last": 2.5,
        "min": 1.5,
        "max": 2.5,
        "mean": 2.0,
    }


def test_plain_output(cli, tmp_path):
    assert (
        "rock_conductivity" in cli("list")[1] and "Synthetic data" in cli("show", "foam_modulus")[1]
    )
    assert "warning: foam_modulus" in cli("eval", "foam_modulus", "5")[2]
    assert cli("plot", "foam_elastoplastic", "--out", tmp_path / "a.svg")[0] == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "",
        "frobnicate",
        "show foam",
        "show foam_modulus --units cgs",
        "eval foam_modulus abc",
        "eval foam_modulus nan",
        "eval foam_elastoplastic 1",
        "verify /",
        "plot foam_modulus --out a.doc",
        "export foam_modulus --to c --out /",
        "export foam_modulus --to c --out /dev/null/x",
        "distill ti64_ductile",
        "distill foam_modulus --span 0 9",
        "push foam_modulus org/repo",
        "pull hf://../x",
        "inspect /no/such/file",
        "train /no/such/file --check",
        "train recipe.toml",
    ],
)
def test_a_mistake_is_one_line(cli, line):
    status, _, errors = cli(*line.split())
    assert status and errors.startswith("feml-zoo: ") and errors.count("\n") == 1
