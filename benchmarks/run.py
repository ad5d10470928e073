"""All the timings: ``./run python benchmarks/run.py [NAME...]``. Run nothing else meanwhile."""

import argparse
import importlib
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from pairs import HEADER

HERE = Path(__file__).resolve().parent
sys.path[1:1] = [str(HERE.parent / "examples"), str(HERE.parent / "training/synthetic")]
BENCHMARKS = {
    "using": ["rod", "plain_solve", "heat", "ml_operator", "against_calculix", "loading"],
    "learning": ["torch_fem", "gradient", "optimisers", "memory", "reader"],
    "release": ["first_solve", "warm_rod", "tutorial", "steel", "titanium", "history"],
    "points": ["j2_points", "host_points"],
}
BENCHMARKS["release"] += ["hundred_thousand", "million"]
MODULES = {name: module for module, names in BENCHMARKS.items() for name in names}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(MODULES)}")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.names) - set(MODULES):
        parser.error(f"unknown benchmark {unknown}")
    if args.here:
        del sys.argv[1:]
        getattr(importlib.import_module(MODULES[args.names[0]]), args.names[0])()
        sys.exit()
    if {"torch_fem", "j2_points"} & set(args.names or MODULES) and not find_spec("torchfem"):
        parser.error(
            "The other programs are missing: ./run pip install -r benchmarks/requirements.txt"
        )
    print(HEADER, flush=True)
    # A process for each, so that none inherits another's memory or settings.
    runs = [
        subprocess.run([sys.executable, __file__, name, "--here"]) for name in args.names or MODULES
    ]
    sys.exit(any(run.returncode for run in runs))
