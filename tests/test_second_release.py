"""What was written and stored with the second release."""

import json

import pytest
import second_release as released
from samples import ROOT

import feml_zoo

STORED = ROOT / "tests/format_2"
NUMBERS = json.loads((STORED / "numbers.json").read_text())


@pytest.mark.parametrize("name", NUMBERS["materials"])
def test_its_classes_and_their_checkpoints_give_its_numbers(name):
    for material in (released.materials()[name], feml_zoo.load(STORED / name)):
        got = released.responses(material.quiet())
        assert got == pytest.approx(NUMBERS["materials"][name], rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("name", NUMBERS["laws"])
def test_its_laws_keep_their_bands_and_their_samples(name):
    law = feml_zoo.load(STORED / name, outside="ignore")
    assert released.values_of(law) == pytest.approx(NUMBERS["laws"][name], rel=1e-4)


@pytest.mark.parametrize("name", released.RUNS)
def test_its_programs_and_its_saved_states_give_its_numbers(name):
    restored = released.stepper_of(name, STORED / f"states/{name}.state")
    for solid, stepper in (restored, released.load_up(name)):
        assert released.go_on(name, solid, stepper) == pytest.approx(
            NUMBERS["runs"][name], rel=2e-6
        )


@pytest.mark.parametrize("recipe", NUMBERS["recipes"])
@pytest.mark.filterwarnings("ignore:Training stopped at its limit")  # the data have no noise
def test_its_recipes_learn_the_same_materials(recipe, tmp_path):
    name, kind, stresses = NUMBERS["recipes"][recipe]
    model, got = released.trained(STORED / f"recipes/{recipe}.toml", tmp_path)
    assert (model.name, type(model).__name__) == (name, kind)
    assert got == pytest.approx(stresses, rel=0.005)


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
