"""The arguments of ``feml-zoo``, and how it ends."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import NoReturn

from feml_zoo.cli import commands
from feml_zoo.errors import ZooError, ZooWarning, needing_extras
from feml_zoo.files import Json
from feml_zoo.text import printable
from feml_zoo.units import SYSTEMS
from feml_zoo.version import __version__

_TARGETS = ["onnx", "calculix", "abaqus", "uhard", "umat", "vumat", "c", "csv"]
_TARGETS += ["uhyper", "ogden", "hyperfoam", "calculix-umat", "lsdyna"]


def numbers(word: str) -> list[float]:
    return [float(part) for part in word.split(",")]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"feml-zoo: {printable(message)} (see '{self.prog} --help')\n")

    def _parse_optional(self, word: str) -> Json:
        """Take -1e-3 as a value, which argparse does only for plainer numbers."""
        try:
            numbers(word)
        except ValueError:
            return super()._parse_optional(word)
        return None


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="feml-zoo", description="Learned material laws for real simulations.")
    parser.add_argument("--version", action="version", version=f"feml-zoo {__version__}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, *shared: str) -> Callable[..., argparse.Action]:
        function = getattr(commands, f"run_{name}")
        sub = choices.add_parser(name, help=function.__doc__, description=function.__doc__)
        sub.set_defaults(run=function)
        if "model" in shared:
            sub.add_argument(
                "model", metavar="MODEL", help="name, name@1.0.0, folder or hf://org/repo@rev"
            )
        if "model" in shared or "code" in shared:
            words = "run this Python file first, for the class of a material of your own"
            sub.add_argument("--code", metavar="FILE.py", action="append", default=[], help=words)
        if "units" in shared:
            sub.add_argument("--units", choices=SYSTEMS, help="default: the units on the card")
        if "json" in shared:
            sub.add_argument("--json", action="store_true", help="print JSON")
        return sub.add_argument

    add = command("list", "json")
    add("--material", default="", metavar="WORDS", help="such as titanium, or '304 stainless'")
    add("--physics", default="", metavar="WORD", help="such as plasticity or hyperelasticity")
    add("--data", default="", choices=("measured", "synthetic"), help="what it was learned from")
    add("--all", action="store_true", help="also older versions, and the operators of materials")
    add = command("site", "code")
    add("models", metavar="MODEL", nargs="*", help="folders of your own, to add to the catalogue")
    add("--out", metavar="FOLDER", required=True, help="where the site goes")
    add("--only", action="store_true", help="leave out the shipped models")
    command("show", "model", "units", "json")
    command("plot", "model", "units")("--out", help="a .png, .svg or .pdf file (default: NAME.png)")
    add = command("eval", "model", "units", "json")
    add(
        "values",
        metavar="VALUE",
        type=numbers,
        nargs="+",
        help="in the model's units; for several inputs, as 0.1,900,1",
    )
    command("verify", "model", "json")

    add = command("given", "model", "units")
    words = "in the model's unit of stress: MPa, unless --units says otherwise"
    add("--proof-stress", type=float, required=True, help=f"at 0.2 %% plastic strain, {words}")
    add("--tensile-strength", type=float, required=True, help="in the same unit")
    add("--uniform-elongation", type=float, help="the strain at the greatest force, such as 0.15")
    add("--out", metavar="FOLDER", help="where the material is saved, to be loaded or exported")
    add("--overwrite", action="store_true", help="replace a model in that folder")

    add = command("new")
    add("recipe", metavar="RECIPE.toml", help="the file to write")
    add("--kind", choices=commands.starters(), default="tension", help="default: tension")
    add = command("train")
    add("recipe", metavar="RECIPE.toml", help="see 'feml-zoo new'")
    add("--out", metavar="FOLDER", help="where the model, its card and its plots go")
    add("--check", action="store_true", help="only read everything, simulate once, and plot that")
    add("--data", metavar="FOLDER", help="of published measurements (default: FEML_ZOO_DATA)")
    add("--overwrite", action="store_true", help="replace a model in the output folder")
    add(
        "--allow-code", action="store_true", help='run the module that model = "module:Class" names'
    )
    add("--no-compare", action="store_true", help="leave nothing out, and fit no textbook law")
    add = command("score", "model", "json")
    add("recipe", metavar="RECIPE.toml", help="the tests; its [material] is passed over")
    add("--plot", metavar="FILE.png", help="default: beside the recipe")
    add("--data", metavar="FOLDER", help="of published measurements (default: FEML_ZOO_DATA)")
    add = command("inspect", "json")
    add("table", metavar="TABLE", help="a text file or a workbook")
    add("--delimiter", help="one character, or 'tab'")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    add("--encoding", help="such as cp1252 or shift_jis")
    add("--block", type=int, help="which block of numbers, from 0")
    add("--sheet", help="which sheet of a workbook")
    add("--skip", type=int, default=0, help="lines to pass over at the top")

    add = command("distill", "model", "units", "json")
    add(
        "--engine",
        choices=("auto", "operon", "pysr"),
        default="auto",
        help="auto: PySR if installed",
    )
    add("--seed", type=int, default=0, help="of the search")
    add(
        "--span", type=float, nargs=2, metavar=("LOW", "HIGH"), help="to sample (default: envelope)"
    )
    add("--plot", metavar="FILE.png", help="draw the Pareto front")
    add("--out", metavar="FOLDER", help="save the formula as an operator")
    add = command("demo", "code")
    add("--model", default="s355_elastoplastic", help="default: s355_elastoplastic")
    add("--out", metavar="FILE.png", default="notched_bar.png", help="default: notched_bar.png")
    add = command("export", "model", "units")
    add("more", metavar="MODEL", nargs="*", help="further materials, for one umat")
    add(
        "--to",
        choices=_TARGETS,
        required=True,
        help="a target that cannot hold the model names those that can",
    )
    add("--drop-nonlocal", action="store_true", help="write nonlocal damage as local damage")
    add("--out", metavar="PATH", required=True, help="the file to write")
    add = command("push", "model")
    add("address", metavar="hf://org/repo", help="made if it does not exist")
    add("--private", action="store_true", help="keep the repository private")
    add("--dry-run", action="store_true", help="list what would be sent, and send nothing")
    add = command("pull", "code")
    add("address", metavar="hf://org/repo@rev", help="rev is a version, a branch or a commit")
    add("--out", metavar="FOLDER", help="also save a copy there")
    return parser


def _say(message: object) -> None:
    print(f"feml-zoo: {printable(message)}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if argv is None:
        del sys.argv[1:]  # PETSc would read these as its own options
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    os.environ.setdefault("HF_HUB_VERBOSITY", "error")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ZooWarning)
        warnings.showwarning = lambda message, *rest, **more: _say(f"warning: {message}")
        try:
            commands.import_own_code(getattr(arguments, "code", []))
            with needing_extras():
                return arguments.run(arguments) or 0
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (ZooError, OSError) as error:
            for line in getattr(error, "lines", [error]):
                _say(line)
        except KeyboardInterrupt:
            _say("interrupted. A training run resumes with the same command.")
            return 130
    return 1
