"""Train the recipes in this folder as ``feml-zoo train`` does, ship them, and print one table."""

import argparse
import sys
import tomllib
from pathlib import Path

import comparisons
from comparisons import Model

import feml_zoo
from feml_zoo.recipes.running import recipe_at
from feml_zoo.zoo.saving import VersionTakenError, ship

RECIPES = {
    path.stem: path for path in sorted(Path(__file__).parent.glob("*/*.toml"), key=lambda p: p.name)
}
COMMAND = "./run python training/zoo.py"


def shipped_model(path: Path) -> Model:
    """The model that holds this recipe, a whole material if there is one."""
    name = tomllib.loads(path.read_text("utf-8"))["name"]
    entries = sorted(feml_zoo.list_models(), key=lambda entry: entry.kind)
    models = (feml_zoo.load(e.name) for e in entries if e.name.startswith(name))
    return next(
        m for m in models if tomllib.loads(m.record.training.get("recipe", "")).get("name") == name
    )


def train(path: Path) -> Model:
    model, facts = recipe_at(path).train(), {"command": f"{COMMAND} {path.stem}"}
    if model.verdict.status == "failed":
        raise SystemExit(f"{model.name}: {model.verdict}")
    parts = (*getattr(model, "operators", {}).values(), model)
    *_, model = parts = [part.described(training=part.record.training | facts) for part in parts]
    return shipped_model(path) if all(map(offered, parts)) else model


def offered(model: Model) -> bool:
    """Ship it, unless that version has other numbers, as a fit on another machine will."""
    try:
        ship(model)
    except VersionTakenError:
        print(f"{model.name}: the shipped weights differ, and are kept.", file=sys.stderr)
        return False
    return True


def row(model: Model) -> str:
    def cell(name: str) -> str:
        for key, note in (("left_out_error", ""), ("training_rmse_over_peak", " (none left out)")):
            if name + key in model.metrics:
                return f"{100 * model.metrics[name + key]:.1f} %{note}"
        return f"{model.metrics[name + 'validation_temperature_rmse']:.1f} K"

    heads = [s.table[0] for s in model.record.sections if s.table and s.table[0][0] == "Left out"]
    rival = heads[0][2].removeprefix("The best rival: ") if heads else "A constant"
    link = f"[`{model.name}`](cards/{model.name}/{model.version}/README.md)"
    return f"| {link} | {model.record.description} | {cell('')} | {rival}: {cell('textbook_')} |"


def table(models: list[Model]) -> str:
    head = "| Model | Of | Error, left out | Its rival's |\n|---|---|---|---|"
    return "\n".join([head, *map(row, models)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of: {', '.join(RECIPES)} (default: all)")
    parser.add_argument("--only", choices=("train", "compare", "table"), help="one of the steps")
    args = parser.parse_args()
    del sys.argv[1:]  # PETSc would read these as its own options
    models = []
    for path in (RECIPES[name] for name in args.names or RECIPES):
        model = train(path) if args.only in (None, "train") else shipped_model(path)
        if args.only in (None, "compare"):
            for section, metrics in comparisons.evidence(path, model, f"{COMMAND} {path.stem}"):
                print(model.name, *section.table, sep="\n", file=sys.stderr, flush=True)
                model = model.with_evidence(section, metrics)
            offered(model)
        models.append(model)
    if args.only != "train":
        print(table(models))


if __name__ == "__main__":
    main()
