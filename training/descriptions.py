"""Give each shipped model its family, its designations and its density, if those are not on it."""

import tomllib

from zoo import RECIPES, shipped_model

import feml_zoo
from feml_zoo import Density
from feml_zoo.zoo.saving import ship

HANDBOOK = "The usual handbook value for {}; not measured on these specimens."
DENSITIES = {
    "aa6061": Density(2700, HANDBOOK.format("this alloy")),
    "s355": Density(7850, "That of structural steel in EN 1993-1-1; not measured."),
    "sm490a": Density(7850, HANDBOOK.format("structural steel")),
    "ss304l": Density(7900, "That of grade 1.4307 in EN 10088-1; not measured."),
    "ti64_hot": Density(4430, HANDBOOK.format("this alloy")),
    "ti64_sheet": Density(4430, HANDBOOK.format("this alloy")),
    "ecoflex_0010": Density(1040, "The maker's data sheet; not measured."),
    "ecoflex_0030": Density(1070, "The maker's data sheet; not measured."),
    "ecoflex_0050": Density(1070, "The maker's data sheet; not measured."),
}
TITANIUM = {"family": "titanium", "designations": ["Ti-6Al-4V", "Grade 5", "3.7165", "TC4"]}
WITHOUT_A_RECIPE = dict.fromkeys(("ti64_sheet", "ti64_ductile", "ti64_conductivity"), TITANIUM)
WITHOUT_A_RECIPE |= dict.fromkeys(
    ("foam_elastoplastic", "rock_conductivity"), {"family": "synthetic"}
)


def main() -> None:
    wanted = dict(WITHOUT_A_RECIPE)
    for path in RECIPES.values():
        recipe = tomllib.loads(path.read_text("utf-8"))
        wanted[shipped_model(path).name] = {key: recipe[key] for key in ("family", "designations")}
    for name, words in wanted.items():
        model = feml_zoo.load(name)
        for start, density in DENSITIES.items():
            if name.startswith(start):
                words = words | {"density": density}
        if any(getattr(model.record, key) != value for key, value in words.items()):
            ship(model.described(**words))


if __name__ == "__main__":
    main()
