"""LS-DYNA's cards, read back by PyDYNA. LS-DYNA itself is not run."""

import numpy as np
import pytest
from ansys.dyna.core import Deck

import feml_zoo

DENSITY = feml_zoo.Density(1000, "Made up.")


def read_back(material, folder, **options):
    """(the material's card, each curve and table by its number)."""
    deck = Deck()
    deck.loads(feml_zoo.export(material, "lsdyna", folder / "a.k", **options).read_text())
    assert not deck.string_keywords
    card, *rest = deck.keywords
    return card, {one.lcid if one.subkeyword == "CURVE" else one.tbid: one for one in rest}


def stress_in(curves, table, level, p):
    levels, numbers = curves[table].table.to_numpy(float).T
    each = [np.interp(p, *curves[int(n)].curves.to_numpy(float).T) for n in numbers]
    return np.interp(level, levels, each)


def test_a_steel_in_other_units(tmp_path):
    steel = feml_zoo.load("s355_elastoplastic", units="SI")
    card, curves = read_back("s355_elastoplastic", tmp_path, units="SI")
    assert (card.ro, card.e, card.pr) == pytest.approx((7850, steel.modulus, steel.poisson))
    p = np.linspace(0, 0.3, 200)
    table = curves[card.lcss].curves.to_numpy(float).T
    assert np.interp(p, *table) == pytest.approx(steel.hardening(p), rel=1e-3)
    assert read_back("s355_elastoplastic", tmp_path)[0].ro == pytest.approx(7.85e-9)
    assert "*DENSITY\n7.85" in feml_zoo.export(steel, "calculix", tmp_path / "a.inp").read_text()


def test_rates_alone_and_with_temperatures(tmp_path):
    metal = feml_zoo.load("ss304l_viscoplastic")
    card, curves = read_back(metal.with_laws({"thermal_factor": 1.0}), tmp_path)
    cold = metal.hardening(0.1, 700.0)
    assert card.vp == 1 and stress_in(curves, card.lcss, 700, 0.1) == pytest.approx(cold, rel=6e-3)
    card, curves = read_back(metal, tmp_path)
    share = stress_in(curves, card.tabkt, 500, 0.1) / stress_in(curves, card.tabkt, card.tr, 0.1)
    warm = stress_in(curves, card.tabk1, 700, 0.1) * share
    assert warm == pytest.approx(cold * metal.thermal_factor(500.0), rel=6e-3)
    assert (card.cp, card.beta) == pytest.approx((3.95 / 7.9e-9, 0.9), rel=1e-4)


def test_a_law_that_is_no_product_warns_and_a_density_is_needed(tmp_path):
    with pytest.warns(feml_zoo.ZooWarning, match="poor stand-in"):
        card, curves = read_back("ti64_hot", tmp_path)
    assert curves[-int(card.e)].curves.to_numpy(float)[0, 1] == pytest.approx(114e3)
    with pytest.raises(feml_zoo.InputError, match="needs a density"):
        read_back("treloar_rubber", tmp_path)


@pytest.mark.filterwarnings("ignore:.*poor stand-in")
@pytest.mark.parametrize(("name", "stretch"), [("kawabata_rubber", 2.0), ("poron_foam", 1.2)])
def test_an_energy(name, stretch, tmp_path):
    material = feml_zoo.load(name).described(density=DENSITY)
    card, _ = read_back(material, tmp_path)
    first, second, thinning = (
        ("mu", "alpha", 0.5) if "rubber" in name else ("c", "b", card.n / (1 + 2 * card.n))
    )
    terms = [(getattr(card, f"{first}{i}"), getattr(card, f"{second}{i}")) for i in (1, 2, 3)]
    stress = sum(
        mu * (stretch**a - stretch ** (-thinning * a)) / stretch for mu, a in terms if abs(mu) > 0
    )
    own = material.homogeneous("uniaxial", [stretch - 1]).nominal_stress[0]
    assert stress == pytest.approx(own, rel=0.05 if "rubber" in name else 0.2)
