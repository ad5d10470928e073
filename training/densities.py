"""Give a density to each shipped material for which one is known. Run it after their training."""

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


def main() -> None:
    for name in sorted(
        {entry.name for entry in feml_zoo.list_models() if entry.kind == "material"}
    ):
        for start, density in DENSITIES.items():
            if name.startswith(start):
                ship(feml_zoo.load(name).described(density=density))


if __name__ == "__main__":
    main()
