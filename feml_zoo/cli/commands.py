"""What each command does. A function's docstring is its help, and its imports wait for its call."""

import io
import json
import math
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import feml_zoo
from feml_zoo.errors import InputError, check_choice, needing_extras
from feml_zoo.files import Json, write_file
from feml_zoo.parallel import is_first_rank, on_first_rank
from feml_zoo.text import printable

if TYPE_CHECKING:
    from feml_zoo.operators.model import Frozen


_STARTERS = Path(feml_zoo.__file__).parent / "recipes/starters"


def starters() -> list[str]:
    return sorted(path.stem for path in _STARTERS.glob("*.toml"))


def import_own_code(sources: list[str]) -> None:
    for source in sources:
        from feml_zoo.materials.user_code import import_code

        import_code(source)


def _print_table(rows: list[list[Json]], width: int = 200) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(
        *(
            Column(Text(printable(title)), overflow="fold", no_wrap=title in ("Name", "Version"))
            for title in rows[0]
        ),
        box=None,
        pad_edge=False,
    )
    for row in rows[1:]:
        table.add_row(*(Text(f"{c:.7g}" if isinstance(c, float) else printable(c)) for c in row))
    console = Console()
    (console if console.is_terminal else Console(width=width)).print(table)


def _print_json(value: Json) -> None:
    print(json.dumps(value, indent=1))


def _summary(model: "feml_zoo.Material | Frozen") -> dict[str, Json]:
    record = model.record
    entries: dict[str, Json] = {
        "name": model.name,
        "version": model.version,
        "description": record.description,
        "data": asdict(record.data),
        "measure": model.measure,
        "metrics": model.metrics,
    }
    entries |= {"verdict": asdict(model.verdict)} if model.verdict else {}
    if isinstance(model, feml_zoo.Multivariate):
        inputs = [asdict(quantity) for quantity in model.inputs]
        own = {"inputs": inputs, "output": asdict(model.output), "envelope": model.envelopes}
        return entries | {"kind": "operator", "trends": model.form.trends} | own
    if isinstance(model, feml_zoo.Operator):
        return entries | {
            "kind": "operator",
            "input": asdict(model.input),
            "output": asdict(model.output),
            "envelope": model.envelope,
            "continuation": asdict(model.network.continuation),
        }
    assert isinstance(model, feml_zoo.Material)
    slots = model.laws | {slot: _summary(law) for slot, law in model.operators.items()}
    constants = {name: getattr(model, name) for name in (*model.constants, "stress_unit")}
    return entries | {"kind": "material"} | slots | constants


def run_list(args: Namespace) -> None:
    """List the models that ship with the package."""
    from feml_zoo.zoo import catalogue

    found = catalogue.listings(args.material, args.physics, args.data)
    if args.json:
        chosen = {(one.name, one.version) for one in found}
        _print_json([asdict(e) for e in feml_zoo.list_models() if (e.name, e.version) in chosen])
        return
    whole = [one for one in found if one.is_newest and one.physics != catalogue.PART]
    rows = [
        [e.name, e.version, e.family, e.physics, e.data, e.description]
        for e in (found if args.all else whole)
    ]
    _print_table(
        [["Name", "Version", "Family", "Physics", "Data", "Description"], *rows], width=100
    )
    if not found:
        print("Nothing is found. Try fewer words, or a family such as steel or rubber.")
    if hidden := len(found) - len(rows):
        print(f"--all adds {hidden} operators of these materials and older versions.")


def run_site(args: Namespace) -> None:
    """Build a static site with the manual, the reference and the catalogue."""
    folder = feml_zoo.build_site(args.out, args.models, shipped_too=not args.only, progress=True)
    print(printable(f"Wrote {folder}. Open {folder / 'index.html'} in a browser."))


def run_show(args: Namespace) -> None:
    """Print a model's card."""
    model = feml_zoo.load(args.model, units=args.units)
    if args.json:
        _print_json(_summary(model))
    else:
        print(model.card.partition("\n---\n")[2].strip())


def run_plot(args: Namespace) -> None:
    """Draw a model, with its error band and its envelope."""
    from feml_zoo.zoo.figures import model_figure

    model = feml_zoo.load(args.model, units=args.units)
    path, image = Path(args.out or f"{model.name}.png"), io.BytesIO()
    check_choice("type of picture", path.suffix.lower(), (".png", ".svg", ".pdf"))
    model_figure(model).savefig(image, format=path.suffix[1:], dpi=130)
    print(printable(f"Wrote {write_file(path, image.getvalue())}"))


def run_eval(args: Namespace) -> None:
    """Evaluate an operator: its value, its slope and its 95 percent band."""
    law = feml_zoo.load(args.model, units=args.units)
    if isinstance(law, feml_zoo.Material):
        parts = ", ".join(part.name for part in law.operators.values())
        raise InputError(f"{law.name} is a material. Evaluate one of its operators: {parts}.")
    if any(len(point) != len(law.inputs) for point in args.values):
        symbols = ",".join(quantity.symbol for quantity in law.inputs)
        raise InputError(f"Give each point of {law.name} as {symbols}, with a decimal point.")
    if not np.isfinite(x := np.transpose(args.values)).all():
        raise InputError("The values must be finite numbers.")
    if isinstance(law, feml_zoo.Operator):
        names, slopes = ["input"], {"slope": law.derivative(*x)}
        inside = law.covers(x[0])
    else:
        names, inside = [quantity.symbol for quantity in law.inputs], law.covers(*x)
        slopes = {f"slope_by_{name}": slope for name, slope in zip(names, law.derivative(*x))}
    columns = dict(zip(names, x)) | {"value": law(*x)} | slopes
    if law.posterior:
        columns["lower"], columns["upper"] = law.band(*x)
    columns["in_envelope"] = inside
    lists = {name: column.tolist() for name, column in columns.items()}
    if args.json:
        units = {
            f"{name}_unit": q.unit for name, q in zip([*names, "output"], [*law.inputs, law.output])
        }
        _print_json({"name": law.name, "version": law.version} | units | lists)
    else:
        titles = [q.label for q in (*law.inputs, law.output)] + list(lists)[len(x) + 1 :]
        _print_table([titles, *map(list, zip(*lists.values()))])


def run_verify(args: Namespace) -> None:
    """Check a model's digests, stored values, back ends and physical constraints."""
    result = feml_zoo.verify(args.model)
    if args.json:
        _print_json({"ok": result.ok} | asdict(result))
    else:
        _print_table(
            [["Model", "Check", "Result", "Detail"], *([*vars(c).values()] for c in result.checks)]
        )
    for check in result.checks:
        if check.status == "failed":
            raise feml_zoo.CheckpointError(f"{check.model} failed '{check.name}': {check.detail}")


def run_new(args: Namespace) -> None:
    """Write a starter recipe. That of the kind "own" comes with the class that it names."""
    recipe, code = Path(args.recipe), _STARTERS / f"{args.kind}.py.txt"
    files = {recipe: _STARTERS / f"{args.kind}.toml"}
    if code.exists():
        files[recipe.with_name("my_materials.py")] = code
    for path in files:
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name or folder.")
    for path, source in files.items():
        write_file(path, source.read_bytes())
    command = f"feml-zoo train {args.recipe} --check" + (" --allow-code" if code.exists() else "")
    print(printable(f"Wrote {' and '.join(map(str, files))}. Edit it, then run: {command}"))


def run_train(args: Namespace) -> None:
    """Learn a model from a recipe and the test data that it names."""
    from feml_zoo.recipes.running import recipe_at, train_recipe

    if not (args.out or args.check):
        raise InputError("Give --out FOLDER for the model, or --check to try the recipe.")
    if args.check:
        report = recipe_at(args.recipe, args.data, allow_code=args.allow_code).check()
        path = Path(args.out or args.recipe).resolve().with_suffix(".check.png")
        on_first_rank(lambda: write_file(path, report.figure or b""))
        sections, verdict = [report.section], None
        lines = [f"The recipe runs. Its specimen and its untrained guess are drawn in {path}"]
    else:
        model = train_recipe(
            args.recipe,
            args.out,
            data=args.data,
            overwrite=args.overwrite,
            allow_code=args.allow_code,
            compare=not args.no_compare,
        )
        sections, verdict = model.record.sections, model.verdict
        lines = [
            f"Saved {model.name} in {args.out}. Its card is README.md, and the fit is fit.png."
        ]
        lines += verdict.lines() if verdict else []
    if is_first_rank():
        for section in (section for section in sections if section.table):
            if section is sections[0] or section.table[0][0] == "Left out":
                print(printable(section.text), end="\n\n")
            _print_table(section.table)
            print()
        print(*map(printable, lines), sep="\n")
    if verdict and verdict.status == "failed":
        raise feml_zoo.ZooError(
            f"The fit failed. It is kept in {args.out}, to be looked at, not used."
        )


def run_score(args: Namespace) -> None:
    """Try a frozen model on the tests of a recipe, with no training."""
    plot = Path(args.plot or Path(args.recipe).with_suffix(".score.png"))
    scored = feml_zoo.score(args.model, args.recipe, plot, data=args.data)
    if not is_first_rank():
        return
    if args.json:
        _print_json({"error": scored.error, "table": scored.section.table, "plot": str(plot)})
    else:
        _print_table(scored.section.table)
        print(printable(f"\nThe tests and {scored.section.title.split()[0]} are drawn in {plot}"))


def run_given(args: Namespace) -> None:
    """Make a whole material from the figures on a data sheet."""
    if not isinstance(family := feml_zoo.load(args.model, units=args.units), feml_zoo.DataSheet):
        raise InputError(
            f"{family.name} takes no figures of a data sheet. Try: list --physics data"
        )
    material = family.given(args.proof_stress, args.tensile_strength, args.uniform_elongation)
    _print_table(material.record.sections[0].table)
    if args.out:
        print(printable(f"\nSaved in {material.save(args.out, overwrite=args.overwrite)}."))


def run_inspect(args: Namespace) -> None:
    """Show how a test machine's file is read."""
    options = {
        k: getattr(args, k) for k in ("delimiter", "decimal", "encoding", "block", "sheet", "skip")
    }
    table, columns = feml_zoo.read_table(args.table, **options), []
    for name, unit, values in zip(table.names, table.units, table.columns):
        seen = np.empty(0) if isinstance(values, str) else values[~np.isnan(values)]
        entry = {"name": name, "unit": unit, "numbers": len(seen)}
        ends = (
            [seen[0], seen[-1], seen.min(), seen.max(), math.fsum(seen) / len(seen)]
            if len(seen)
            else [None] * 5
        )
        columns.append(entry | dict(zip(("first", "last", "min", "max", "mean"), ends)))
    if args.json:
        _print_json(
            {"names": table.names, "units": table.units, "columns": columns} | table.reading
        )
        return
    for key, value in table.reading.items():
        print(printable(f"{key.replace('_', ' ')}: {value!r}"))
    rows = [
        [i, *("" if v is None else v for v in column.values())] for i, column in enumerate(columns)
    ]
    _print_table([["", *columns[0]], *rows])


def run_distill(args: Namespace) -> None:
    """Search for a closed form of an operator."""
    from feml_zoo.checkpoints.saving import check_target

    law = feml_zoo.load(args.model, units=args.units)
    if args.out:
        check_target(args.out, overwrite=False)
    result = feml_zoo.distill(law, engine=args.engine, seed=args.seed, span=args.span)
    from feml_zoo.distillation.energies import Energy

    if isinstance(result, Energy):
        if args.out or args.plot:
            raise InputError("An energy has no front, and is no operator. Try export --to ogden.")
        if args.json:
            return _print_json(asdict(result) | {"formula": result.formula})
        return print(f"W = {result.formula}", *result.notes(), sep="\n")
    if args.plot:
        write_file(args.plot, result.plot())
    if args.out:
        result.operator.with_evidence(result.section(), figure=result.plot()).save(args.out)
    if args.json:
        entries = {key: value for key, value in vars(result).items() if key != "operator"}
        _print_json(entries | {"variable": result.operator.input.symbol})
    else:
        _print_table([*result.table()])
        print(f"\n{result.section().text}\nLaTeX: {result.latex}")


def run_export(args: Namespace) -> None:
    """Write a model for ONNX Runtime, CalculiX, Abaqus, LS-DYNA, C or a spreadsheet."""
    options = {"units": args.units, "drop_nonlocal": args.drop_nonlocal}
    models = [args.model, *args.more] if args.more else args.model
    print(printable(f"Wrote {feml_zoo.export(models, args.to, args.out, **options)}"))


def run_demo(args: Namespace) -> None:
    """Pull a notched bar of a zoo steel in scikit-fem, and draw it. It needs no Firedrake."""
    with needing_extras("skfem"):
        from feml_zoo.hosts import notched_bar
        from feml_zoo.zoo.figures import png

    if not isinstance(material := feml_zoo.load(args.model), feml_zoo.Material):
        raise feml_zoo.InputError(f"The demo needs a whole material, which {material.name} is not.")
    body, u, curve = notched_bar.pulled(material)
    write_file(args.out, png(notched_bar.picture(body, u, curve)))
    print(printable(f"The greatest force is {curve[:, 1].max():.2f} kN. Drew {args.out}."))


def run_push(args: Namespace) -> None:
    """Publish a model on the Hugging Face Hub, tagged with its version."""
    pushed = feml_zoo.push(args.model, args.address, private=args.private, dry_run=args.dry_run)
    _print_table([["File", "Bytes"], *map(list, pushed.files.items())])
    print(f"Would publish {pushed.address}" if args.dry_run else f"Published {pushed.address}")


def run_pull(args: Namespace) -> None:
    """Download a model from the Hugging Face Hub, check it, and print its folder."""
    print(printable(feml_zoo.pull(args.address, args.out)))
