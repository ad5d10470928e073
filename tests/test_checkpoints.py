import json
import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import safetensors.numpy
import ufl
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ROOT, SHIPPED

import feml_zoo
from feml_zoo.checkpoints.folder import checksum_of, digest_of, sha256
from feml_zoo.zoo import cards as card_writer
from feml_zoo.zoo.saving import ship

HOSTILE = (
    "x\n---\n<script>alert(1)</script> ![a](http://e/x.png) | \x1b[2J */ ??/ \n*STEP,=cmd|' ```\\"
)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests/format_1/elastoplastic/hardening", tmp_path / "model")


def reseal(folder, change=lambda config: None):
    """Edit a model as its author could, with digests to match."""
    config = json.loads((folder / "config.json").read_text())
    for name, entry in config["files"].items():
        content = (folder / name).read_bytes()
        entry.update(sha256=sha256(content), bytes=len(content))
    change(config)
    if isinstance(config.get("files"), dict):
        config["digest"] = digest_of(config)
    config["checksum"] = checksum_of(config)
    (folder / "config.json").write_text(json.dumps(config))


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_models_verify_and_their_cards_are_current(name):
    assert {check.status for check in feml_zoo.verify(name).checks} == {"passed"}
    model = feml_zoo.load(name)
    cards = ROOT / "cards" / model.name / model.version
    assert (cards / "README.md").read_text() == model.card
    assert {path.name for path in cards.glob("*.png")} == set(model.record.figures)
    assert model.record.data.kind != "unstated"


@pytest.mark.parametrize("path", sorted((ROOT / "tests/format_1").glob("*/")), ids=lambda p: p.name)
@pytest.mark.filterwarnings("ignore:modulus gives .* It is loaded as it was saved")
def test_format_1_opens_with_the_same_numbers(path):
    expected = json.loads((path.parent / "numbers.json").read_text())[path.name]
    model = feml_zoo.load(path, outside="ignore")
    if isinstance(model, feml_zoo.Material):
        got = model.drive(expected["input"]).stress
    else:
        got = [model(expected["input"]), model.derivative(expected["input"])]
        got += model.band(expected["input"]) if model.posterior else []
    assert np.array(got) == pytest.approx(np.array(expected["output"]), rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("name", ["foam_elastoplastic", "ti64_ductile", "rock_conductivity"])
def test_saving_keeps_the_digest_and_the_card(name, tmp_path):
    model = feml_zoo.load(name)
    model.save(tmp_path / "copy")
    places = (tmp_path / "copy", ROOT / "models" / name / model.version)
    copy, original = (json.loads((place / "config.json").read_text()) for place in places)
    for config in (copy, original):
        config["pins"] = [
            pin["digest"] for pin in config.get("components", {}).values() if isinstance(pin, dict)
        ]
    assert (copy["pins"] or copy["digest"]) == (original["pins"] or original["digest"])
    assert feml_zoo.load(tmp_path / "copy").card == model.card


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("foam_hardning", "Did you mean 'foam_hardening'"),
        ("foam_hardening@9.0.0", "1.0.0, 1.1.0"),
        ("no/such/folder", "no folder"),
        ("foam_hardening@../../ti64_damage/1.0.0", "no version"),
    ],
)
def test_unknown_models(source, words):
    with pytest.raises(feml_zoo.ModelNotFoundError, match=words):
        feml_zoo.load(source)


@pytest.mark.parametrize("file", ["config.json", "model.safetensors", "model.onnx"])
@pytest.mark.parametrize("fault", ["missing", "truncated", "altered", "link"])
def test_damaged_files(folder, file, fault):
    content = (folder / file).read_bytes()
    (folder / file).unlink()
    if fault == "link":
        (folder.parent / "outside").write_bytes(content)
        (folder / file).symlink_to(folder.parent / "outside")
    elif fault != "missing":
        altered = content.replace(b"MPa", b"GPa") if b"MPa" in content else content[:-1] + b"?"
        (folder / file).write_bytes(content[:-30] if fault == "truncated" else altered)
    with pytest.raises(feml_zoo.CheckpointError, match=fault):
        feml_zoo.load(folder)
    assert not feml_zoo.verify(folder)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda w: w[:-1], "shape"),
        (lambda w: w * np.nan, "not finite"),
        (lambda w: w.astype("f4"), "float64"),
        (lambda w: w + 0.1, "test values"),
    ],
)
def test_bad_weights_with_matching_digests(folder, change, words):
    tensors = safetensors.numpy.load_file(folder / "model.safetensors")
    tensors["network.head"] = change(tensors["network.head"])
    safetensors.numpy.save_file(tensors, folder / "model.safetensors")
    reseal(folder)
    with pytest.raises(feml_zoo.CheckpointError, match=words):
        feml_zoo.load(folder)


def test_cubics_that_are_not_the_network_never_reach_a_form(folder):
    tensors = safetensors.numpy.load_file(folder / "model.safetensors")
    tensors["cubics.rows"] *= 1.001
    safetensors.numpy.save_file(tensors, folder / "model.safetensors")
    reseal(folder)
    with pytest.raises(feml_zoo.CheckpointError, match="miss its network"):
        feml_zoo.load(folder)(ufl.variable(ufl.as_ufl(0.1)))


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"format_version": 4}, "newer.*Upgrade"),
        ({"figures": {"../up.png": {}}}, "plain name"),
        ({"figures": {"big.png": {"bytes": 2**40}}}, "limit"),
        ({"training": json.loads("[" * 50 + "]" * 50)}, "nested"),
        ({"architecture": {"kind": "perceptron", "hidden": [10**9]}}, "from 1 to 256"),
        ({"architecture": {"kind": "formula", "tree": ["__import__", "os"]}}, "formula may hold"),
    ],
)
def test_hostile_configs(folder, entries, words):
    reseal(folder, lambda config: config.update(entries))
    with pytest.raises(feml_zoo.CheckpointError, match=words):
        feml_zoo.load(folder)


def test_components_cannot_cycle_or_be_swapped(tmp_path):
    folder = shutil.copytree(ROOT / "tests/format_1/elastoplastic", tmp_path / "model")
    reseal(
        folder / "hardening",
        lambda config: (
            config["continuation"].update(below="constant") or config.update(version="1.0.1")
        ),
    )
    with pytest.raises(feml_zoo.CheckpointError, match="pins"):
        feml_zoo.load(folder)
    shutil.rmtree(folder / "hardening")
    (folder / "hardening").symlink_to(folder)
    with pytest.raises(feml_zoo.CheckpointError, match="cycle"):
        feml_zoo.load(folder)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield from places(value[key], (*path, key))


VALUES = st.sampled_from(
    [None, True, -1, 0, 1e300, 10**30, "", "x", "..", [], {}, [[]], {"a": 1}, "delete"]
)


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(
    data=st.data(), name=st.sampled_from(["elastoplastic", "elastoplastic/hardening", "formula"])
)
def test_any_damage_ends_in_our_error_or_a_right_model(tmp_path_factory, data, name):
    source = ROOT / "tests/format_1" / name
    folder = shutil.copytree(source, tmp_path_factory.getbasetemp() / os.urandom(6).hex())
    if authored := data.draw(st.booleans()):
        path = data.draw(
            st.sampled_from(list(places(json.loads((folder / "config.json").read_text())))[1:])
        )
        value = data.draw(VALUES)

        def change(config):
            for key in path[:-1]:
                config = config[key]
            config[path[-1]] = value
            if value == "delete":
                del config[path[-1]]

        reseal(folder, change)
    else:
        file = data.draw(
            st.sampled_from(
                sorted(
                    p for p in folder.rglob("*") if p.suffix in (".json", ".safetensors", ".onnx")
                )
            )
        )
        content = bytearray(file.read_bytes())
        content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
        file.write_bytes(content)
    try:
        model, original = (feml_zoo.load(place, outside="ignore") for place in (folder, source))
        assert model.card
    except (feml_zoo.ZooError, feml_zoo.ZooWarning):
        return
    finally:
        shutil.rmtree(folder)
    if isinstance(model, feml_zoo.Operator):
        assert model(0.01) == pytest.approx(original(0.01), rel=1e-7)
    elif not authored:
        assert model.drive([0.05 * np.eye(3)[::-1]]).stress == pytest.approx(
            original.drive([0.05 * np.eye(3)[::-1]]).stress
        )


def test_saving_destroys_nothing(tmp_path, monkeypatch):
    law, target = feml_zoo.load("ti64_conductivity"), tmp_path / "model"
    law.save(target)
    with pytest.raises(feml_zoo.InputError, match="already holds"):
        law.save(target)
    (target / "notes.txt").write_text("mine")
    with pytest.raises(feml_zoo.InputError, match="would be lost"):
        law.save(target, overwrite=True)
    (target / "notes.txt").unlink()
    monkeypatch.setattr(card_writer, "card", lambda model: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        law.described(version="2.0.0").save(target, overwrite=True)
    assert feml_zoo.load(target).version == "1.0.0" and os.listdir(tmp_path) == ["model"]


def test_a_strangers_words_stay_text(tmp_path, cli):
    from huggingface_hub import ModelCard
    from markdown_it import MarkdownIt

    law = feml_zoo.load("foam_hardening")
    law = replace(law, input=replace(law.input, name=HOSTILE + " $\\bad$")).described(
        description=HOSTILE,
        licence=HOSTILE,
        metrics={HOSTILE: 1},
        training={"recipe": HOSTILE},
        sections=[feml_zoo.Section(HOSTILE, HOSTILE, [[HOSTILE]], HOSTILE, HOSTILE)],
        limits=[HOSTILE],
        figures={},
    )
    law.save(tmp_path / "model")
    card = ModelCard(feml_zoo.load(tmp_path / "model").card)
    html = MarkdownIt().render(card.text)
    assert card.data.license == "other" and "<script" not in html and 'src="http' not in html
    for command in (["show"], ["eval", "5"]):
        _, out, err = cli(command[0], tmp_path / "model", *command[1:])
        assert "alert" in out and "\x1b" not in out + err
    for target, mark in (("calculix", "** "), ("c", "// "), ("uhard", "C "), ("csv", "# ")):
        lines = feml_zoo.export(law, target, tmp_path / "out").read_text("ascii").splitlines()
        said = [line for line in lines if re.search(r"alert|(?<!K)STEP|cmd", line)]
        assert said and all(
            line.startswith(mark) and "\\" not in line and "??" not in line for line in said
        )
        assert target != "csv" or not any("," in line for line in said)
    with pytest.raises(feml_zoo.InputError, match="cannot name"):
        law.described(name="../up")


def test_a_clone_without_git_lfs_is_named(folder):
    (folder / "model.safetensors").write_text(
        "version https://git-lfs.github.com/spec/v1\noid sha256:0\n"
    )
    with pytest.raises(feml_zoo.CheckpointError, match="LFS"):
        feml_zoo.load(folder)


def test_a_shipped_version_is_never_given_other_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr("feml_zoo.zoo.saving.shipped", lambda top: tmp_path / top)
    law = feml_zoo.load("foam_hardening").described(name="mine")
    weights = (ship(law) / "model.safetensors").read_bytes()
    assert feml_zoo.load(ship(law.described(limits=["Corrected."]))).record.limits == ["Corrected."]
    with pytest.raises(feml_zoo.InputError, match="never changes"):
        ship(law.sample(0).described(name="mine"))
    assert next(tmp_path.rglob("*.safetensors")).read_bytes() == weights


@pytest.mark.parametrize(
    ("given", "line"),
    [("CC-BY-NC-4.0", 'license: "cc-by-nc-4.0"'), ("Ours v2", 'license_name: "ours-v2"')],
)
def test_the_licence_reaches_the_hub(given, line):
    assert line in feml_zoo.load("foam_hardening").described(licence=given).card.splitlines()
