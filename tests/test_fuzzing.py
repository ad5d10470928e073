import pytest
from samples import ROOT


@pytest.mark.parametrize("kind", ["table", "deck", "recipe", "config"])
def test_a_mutated_file_gives_a_result_or_one_of_our_errors(kind, run):
    refused = int(run(ROOT / "tests/fuzzing.py", kind, 500).stdout)
    assert 0 < refused < 500
