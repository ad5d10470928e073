import re

import pytest
from samples import ROOT

NUMBER = r"(\d+\.?\d*(?:e[-+]\d+)?)"
# For each example: its arguments, and what it must print, with the bounds on that number.
EXAMPLES = {
    # The paper's own error, which a law from independent data must still beat.
    "torsion.py": (["--size", "tiny"], rf"von Mises stress: {NUMBER}", (0, 0.23)),
    "heat_loss.py": ([], rf"error is {NUMBER} %", (0, 2)),
    "hot_borehole.py": ([], rf"is {NUMBER} K", (0, 0.5)),
    "uncertainty.py": ([], rf"± {NUMBER}", (1e-3, 0.3)),
    # The closed form of this relaxation is 150 (1 + 4 E k 1.5⁴ t / 100)^(-1/4) = 38.9 MPa.
    "own_materials.py": ([], rf"relax to {NUMBER}", (38.5, 40)),
    # 200 / (1 + 2⁷)^(1/8)
    "plastic_parts.py": ([], rf"in shear at {NUMBER}", (108.8, 109)),
    # Stress relaxes to under half in the tests of this elastomer.
    "relaxing_seal.py": ([], rf"to {NUMBER} %", (25, 60)),
    "creeping_bar.py": ([], rf"In {NUMBER} steps", (5, 60)),
    "iron_core.py": ([], rf"within {NUMBER} %", (-1, 0.2)),
    "balloon.py": ([], rf"within {NUMBER} %", (0, 0.5)),
    # Between the foam's own stress at half its height and twice that, for the shear at the rim.
    "foam_punch.py": ([], rf"with {NUMBER} kPa", (16, 32)),
    # Twice the stress of the cycled steel at strains of about 1 %.
    "notched_plate.py": ([], rf"and {NUMBER} MPa", (750, 1050)),
    # The section of about 450 mm², times a flow stress of 200 to 500 MPa.
    "hot_billet.py": ([], rf"force {NUMBER} kN", (90, 225)),
    # Near the net section, 14 mm, times a flow stress of about 1 GPa.
    "holed_plate.py": ([], rf"Peak force {NUMBER}", (13, 17)),
    # The steel flows at about 450 MPa here, and the clamps add up to a third.
    "in_felupe.py": ([], rf"^{NUMBER} N", (430, 600)),
    # A tenth of a modulus of about 1 MPa, and up to twice that for the clamps.
    "in_skfem.py": ([], rf"^{NUMBER} N", (0.1, 0.2)),
}


RUN_ELSEWHERE = {"make_tensile_test.py", "in_dolfinx.py"}


@pytest.mark.parametrize(
    "name", sorted({p.name for p in ROOT.glob("examples/*.py")} - RUN_ELSEWHERE)
)
def test_example(name, run):
    arguments, pattern, (low, high) = EXAMPLES[name]
    assert (
        low < float(re.search(pattern, run(ROOT / "examples" / name, *arguments).stdout)[1]) < high
    )


def test_the_rod_with_a_law_that_was_fitted_as_in_the_paper(run):
    arguments = "--size", "tiny", "--model", "foam_elastoplastic@1.1.0"
    printed = run(ROOT / "examples/torsion.py", *arguments).stdout
    assert 0 < float(re.search(rf"von Mises stress: {NUMBER}", printed)[1]) < 0.046


def test_readme_code(run):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    promised = re.search(rf"print\(.*# {NUMBER}", code)[1]
    assert float(run("-c", code).stdout) == pytest.approx(float(promised), rel=0.01)


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("cards/*/*/README.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page}: {target}"


@pytest.mark.parametrize(
    "page", [p.name for p in ROOT.glob("docs/*.md") if "```python" in p.read_text()]
)
def test_the_snippets_of_a_page_run_one_after_another(page, run):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S))
    assert "EnvelopeWarning" not in run("-c", code).stderr


def test_the_manual_holds_the_table_that_the_zoo_prints_and_the_readme_some_of_it(run):
    table = run(ROOT / "training/zoo.py", "--only", "table").stdout
    assert table.replace("(cards/", "(../cards/") in (ROOT / "docs/models.md").read_text()
    rows = re.findall(r"^\| \[`.*", (ROOT / "README.md").read_text(), re.M)
    assert rows and set(rows) < set(table.splitlines())
