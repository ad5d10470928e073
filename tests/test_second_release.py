"""What was written and stored with the second release."""

import json

import numpy as np
import pytest
import second_release as released
from samples import ROOT

import feml_zoo

STORED = ROOT / "tests/format_2"
NUMBERS = json.loads((STORED / "numbers.json").read_text())


@pytest.mark.parametrize("name", NUMBERS["materials"])
@pytest.mark.filterwarnings("ignore:.* It lags by a step")
def test_its_classes_and_their_checkpoints_give_its_numbers(name):
    """But for two corrections. Stress refers to the expanded volume. And where its answer at a
    point depended on the rows, ours must be near to what it gave with 200 times as many."""
    stored = np.array(NUMBERS["materials"][name])
    grown = np.exp(3e-5 * (400 - 293.15)) if name == "FiniteStrainThermoplastic" else 1
    for material in (released.materials()[name], feml_zoo.load(STORED / name)):
        got = released.responses(material.quiet())
        near = 1e-6 if grown == 1 else 1e-4 * np.abs(stored[:72]).max()
        driven = pytest.approx(grown * stored[:72], rel=1e-7, abs=near)
        assert got[:72] == driven
        if finer := NUMBERS["materials in short steps"].get(name):
            assert got[72:] == pytest.approx(finer[72:], abs=0.015 * np.abs(finer[72:]).max())
        else:
            assert got[72:] == pytest.approx(stored[72:], rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("name", NUMBERS["laws"])
def test_its_laws_keep_their_bands_and_their_samples(name):
    law = feml_zoo.load(STORED / name, outside="ignore")
    assert released.values_of(law) == pytest.approx(NUMBERS["laws"][name], rel=1e-4)


@pytest.mark.parametrize("name", released.RUNS)
def test_its_programs_and_its_saved_states_give_its_numbers(name):
    restored = released.stepper_of(name, STORED / f"states/{name}.state")
    grown = np.exp(3e-5 * (900 - 293.15)) if name.startswith("ti64_hot") else 1  # a correction
    for (solid, stepper), first in ((restored, 1), (released.load_up(name), grown)):
        expected = np.multiply(NUMBERS["runs"][name], [first, grown, grown])
        assert released.go_on(name, solid, stepper) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("recipe", NUMBERS["recipes"])
@pytest.mark.filterwarnings("ignore:Training stopped at its limit")  # the data have no noise
@pytest.mark.filterwarnings("ignore:A rival predicts")  # a textbook law made them
def test_its_recipes_learn_the_same_materials(recipe, tmp_path):
    name, kind, stresses = NUMBERS["recipes"][recipe]
    model, got = released.trained(STORED / f"recipes/{recipe}.toml", tmp_path)
    assert (model.name, type(model).__name__) == (name, kind)
    if recipe == "hot":
        # Its stored stresses lie between the two tested temperatures, where only the law's form
        # speaks, and the default form is another now. It must follow the records as closely.
        assert model.metrics["training_rmse_over_peak"] < 0.005
    assert got == pytest.approx(stresses, rel=0.03 if recipe == "hot" else 0.005)


def test_its_names_arguments_and_flags_are_all_still_there():
    before, now = json.loads((STORED / "interface.json").read_text()), released.interface()
    # Of the methods, those are public that the manual of that release names.
    named = set((STORED / "manual_words.txt").read_text().split())
    for name, arguments in before.items():
        if "." in name and name.split(".")[-1] not in named and name[:5] != "laws.":
            continue
        assert name in now
        in_order = [own for own, by_position, _ in arguments if by_position]
        assert [own for own, by_position, _ in now[name] if by_position][
            : len(in_order)
        ] == in_order
        assert {own for own, *_ in arguments} <= {own for own, *_ in now[name]}, name
        needed = [{own for own, _, is_needed in x if is_needed} for x in (now[name], arguments)]
        assert needed[0] <= needed[1], name
