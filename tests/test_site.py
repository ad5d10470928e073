"""The site in real Chromium, opened from files."""

import json
import os
import re
import shutil
from urllib.parse import unquote

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import Select
from test_checkpoints import HOSTILE

import feml_zoo

SCRIPT = '</script><img src=x onerror="document.title=666">{{ 7 * 6 }} [a](javascript:x)'
MODELS = ["s355_elastoplastic", "cusn12_elastoplastic", "ti64_hot_hardening", "rock_conductivity"]
MODELS += ["sheet_steel", "ss304_conductivity", "asphalt_binder", "ti64_conductivity"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, law = tmp_path_factory.mktemp("site"), feml_zoo.load("foam_hardening")
    words = {"description": SCRIPT + HOSTILE, "limits": [SCRIPT], "name": "stranger"}
    quantity = feml_zoo.Quantity(SCRIPT)
    feml_zoo.table([0, 1], [1, 2], input=quantity, output=law.output).described(**words).save(
        folder / "own"
    )
    feml_zoo.build_site(folder / "built", [folder / "own", *MODELS], shipped_too=False)
    return (folder / "built").rename(folder / "moved elsewhere")


@pytest.fixture(scope="module", params=[1280, 375])
def browser(request):
    assert shutil.which("chromedriver"), "the tests need the packages chromium and chromium-driver"
    options = webdriver.ChromeOptions()
    for flag in ("--headless=new", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(flag)
    options.add_experimental_option(
        "mobileEmulation", {"deviceMetrics": {"width": request.param, "height": 900}}
    )
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def visit(browser, site, page):
    browser.get((site / page).as_uri())
    width = browser.execute_script("return document.documentElement.clientWidth")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    if folder := os.environ.get("FEML_ZOO_SCREENSHOTS"):
        browser.save_screenshot(f"{folder}/{width}-{page.replace('/', '-')}.png")
    return lambda selector: [
        e for e in browser.find_elements("css selector", selector) if e.is_displayed()
    ]


def test_the_catalogue_filters(browser, site):
    find = visit(browser, site, "index.html")
    assert len(find(".tile")) == len(find(".tile svg")) == 9
    assert "Stainless steel" in [heading.text for heading in find(".family h2")]
    Select(find("#data")[0]).select_by_visible_text("measured")
    Select(find("#physics")[0]).select_by_visible_text("plasticity")
    assert len(find(".tile")) == 2
    find("#material")[0].send_keys("copper")
    assert [tile.text for tile in find(".tile b")] == ["cusn12_elastoplastic"]
    find(".tile")[0].click()
    browser.back()
    assert [tile.text for tile in find(".tile b")] == ["cusn12_elastoplastic"]


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("titanium", "ti64"),
        ("Ti", "ti64"),
        ("Ti6Al4V", "ti64"),
        ("304 stainless", "ss304"),
    ],
)
def test_the_catalogue_knows_other_designations(browser, site, words, name):
    find = visit(browser, site, "index.html")
    find("#material")[0].send_keys(words)
    assert {tile.text.split("_")[0] for tile in find(".tile b")} == {name}


def test_the_form_gives_the_steel_that_python_gives(browser, site):
    for figures in [(350, 450), (650, 950, 0.08)]:
        find = visit(browser, site, "models/sheet_steel-1.0.0/index.html")
        for field, figure in zip(find("#given input"), figures):
            field.send_keys(str(figure))
        rows = unquote(find("#csv")[0].get_attribute("href")).splitlines()[1:]
        strain, stress = np.loadtxt(rows, delimiter=",").T[:2]
        steel = feml_zoo.load("sheet_steel").given(*figures).quiet()
        pulled = steel.homogeneous("uniaxial", strain).nominal_stress
        assert pulled == pytest.approx(stress, rel=0.01) and not find("#note")
    find("#proof")[0].send_keys("0")
    assert "must be above" in find("#note")[0].text and not find("#csv")


def test_the_manual_is_searched_and_a_doi_is_a_link(browser, site):
    find = visit(browser, site, "search.html")
    find("#words")[0].send_keys("frequency sweep")
    assert any("recipes.html#" in hit.get_attribute("href") for hit in find("#hits a"))
    find = visit(browser, site, "models/sheet_steel-1.0.0/index.html")
    assert find('a[href="https://doi.org/10.5281/zenodo.14182094"]')


def test_a_curve_downloads_with_its_units(site):
    (path,) = site.rglob("ss304_conductivity_curve.csv")
    assert "(K)" in path.read_text().splitlines()[0]
    t, k = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert k == pytest.approx(feml_zoo.load("ss304_conductivity").quiet()(t), rel=1e-3)


def test_a_page_has_its_verdict_its_exports_and_two_curves_together(browser, site):
    find = visit(browser, site, "models/s355_elastoplastic-1.1.0/index.html")
    text = find("[role=main]")[0].text
    assert "Verdict: good" in text and "feml_zoo.load('s355_elastoplastic')" in text
    Select(find("#other")[0]).select_by_visible_text("cusn12_elastoplastic: hardening")
    assert len(find("path.law")) == len(find("polygon.band")) == 2
    names = [link.text for link in find("a.file")]
    assert "s355_elastoplastic_umat.f" in names and all(
        next(site.rglob(n)).stat().st_size for n in names
    )
    assert all(image.get_property("naturalWidth") for image in find("[role=main] img"))


def test_sliders_move_the_further_inputs(browser, site):
    find = visit(browser, site, "models/ti64_hot_hardening-1.1.0/index.html")
    (heat, _), before = find("input[type=range]"), find("#plot svg")[0].text
    heat.send_keys(webdriver.Keys.END)
    assert find("#plot svg")[0].text != before and re.search(
        r"temperature \(K\): 13[78]0", find("#plot")[0].text
    )


def test_a_strangers_text_stays_text(browser, site):
    for page in ("index.html", "models/stranger-1.0.0/index.html"):
        find = visit(browser, site, page)
        assert SCRIPT in find("[role=main]")[0].text and "666" not in browser.title
        assert not browser.find_elements("css selector", "img[src=x], a[href^=javascript]")


def test_the_manual_and_the_reference_are_whole_and_fetch_nothing(browser, site):
    assert "mode" in visit(browser, site, "reference.html")("[role=main]")[0].text
    visit(browser, site, "recipes.html")
    for page in (page for page in site.rglob("*.html") if page.name != "404.html"):
        text = page.read_text()
        assert not re.search(r'<(script|link|img)[^<>]*="(https?:)?//', text), page
        for target in re.findall(r'(?:href|src)="(?!http|#|data:)([^"#]+)', text):
            assert (page.parent / target).exists(), (page, target)


def test_a_folder_of_other_files_is_not_replaced(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(feml_zoo.InputError, match="no site of ours"):
        feml_zoo.build_site(tmp_path)


def test_the_list_fits_and_filters_and_a_notebook_gets_a_plot(cli):
    lines = cli("list")[1].splitlines()
    assert max(map(len, lines)) <= 100 and "foam_hardening" not in "".join(lines)
    assert [line.split()[1] for line in lines if line.startswith("foam_elastoplastic")] == ["1.3.0"]
    found = json.loads(cli("list", "--physics", "hyper", "--material", "rubber", "--json")[1])
    names = {entry["name"] for entry in found}
    assert {"treloar_rubber", "meunier_silicone"} < names and "brain_cortex" not in names
    assert feml_zoo.load("rock_conductivity")._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "starts"),
    [
        ("titanium", {"ti64"}),
        ("Ti", {"ti64"}),
        ("Ti6Al4V", {"ti64"}),
        ("aluminum", {"aa6061"}),
        ("304 stainless", {"ss304", "ss304l"}),
    ],
)
def test_the_list_knows_other_designations(cli, words, starts):
    found = json.loads(cli("list", "--material", words, "--json")[1])
    assert {entry["name"].split("_")[0] for entry in found} == starts


def test_a_wrong_name_gets_the_nearest_few():
    for wrong, meant in {"s355_elastoplasic": "s355_elastoplastic", "titanium": "ti64_"}.items():
        with pytest.raises(feml_zoo.ModelNotFoundError, match=meant) as error:
            feml_zoo.load(wrong)
        assert len(str(error.value)) < 300
