"""Mutates a made-up file of each kind, and reads it. Any error that is not ours ends the run.

Usage: fuzzing.py KIND COUNT. Time and memory are capped, so run it as a process of its own.
"""

import json
import random
import re
import resource
import signal
import sys
import warnings
from pathlib import Path

import feml_zoo
from feml_zoo.checkpoints.folder import checksum_of, digest_of
from feml_zoo.meshes.cells import DIMENSIONS
from feml_zoo.meshes.from_abaqus import read_abaqus
from feml_zoo.meshes.tangles import refuse_tangles
from feml_zoo.recipes.reading.whole import read_whole

TABLE = "Test;A\n\nStrain;Stress;Time\n%;MPa;s\n" + "".join(
    f"{i / 10:.2f};{min(200 * i, 400 + i):.1f};{i}\n" for i in range(30)
)
DECK = """*PART, NAME=P\n*NODE, NSET=ALL\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1
*ELEMENT, TYPE=CPS4, ELSET=E\n1, 1, 2, 3, 4\n*SOLID SECTION, ELSET=E\n*END PART\n*ASSEMBLY
*INSTANCE, NAME=A, PART=P\n*END INSTANCE\n*INSTANCE, NAME=B, PART=P\n2, 0, 0
2, 0, 0, 2, 0, 1, 90\n*END INSTANCE\n*NSET, NSET=L, INSTANCE=A, GENERATE\n1, 4, 3
*SURFACE, NAME=S\nA.E, S2\n*SURFACE, NAME=T\nB.1, S3\n*TIE, NAME=X\nS, T\n*END ASSEMBLY
"""
RECIPE = """name = "a"\nlimits = ["none"]\n[training]\niterations = 5\n[material]
model = "thermoplastic"\nmodulus = [["20 °C", "200 GPa"], ["500 °C", "150 GPa"]]\npoisson = 0.3
hardening = "learn"\ntrends = { strain = "free" }\nguess = { hardening = "300 MPa" }\n[[curve]]
file = "good.csv"\nstrain = "Strain"\nstress = 1\ntime = "Time"\ntemperature = "300 K"
rows = [0, 25]\nup_to = "2 %"\nsign = 1\naxis = [1, 0, 0]\n[comparison]\nleave_out = "end"
"""
WORDS = ["", "0", "-1", "1e999", "nan", "99999999999999999999", "0.5", '""', "[]", "[[]]", "{}"]
WORDS += ["true", "null", '"x"', "*", ",", "\n", '"', "é", "\0", "[0, 0]", '"-1 mm"', '"0 K"']
SECONDS, BYTES = 20, 4 << 30


def mutated(text, rng):
    parts = re.findall(r'"[^"\n]*"|[\w.+-]+|.|\n', text)
    for _ in range(rng.randint(1, 3)):
        places = [i for i, part in enumerate(parts) if part.strip(" \n") and part not in "=:,[]{}"]
        i = rng.choice(places) if rng.random() < 0.85 else rng.randrange(len(parts))
        parts[i] = rng.choice(
            [rng.choice(WORDS), rng.choice(WORDS), rng.choice(parts), 2 * parts[i]]
        )
    return "".join(parts)[: None if rng.random() < 0.95 else rng.randrange(len(text))]


def read_deck(path):
    cells = read_abaqus(path)
    refuse_tangles(cells, cells.nodes[:, : DIMENSIONS[cells.shape]])


def read_config(path):
    """With its digests made right again, as a stranger's would be."""
    try:
        config = json.loads(path.read_text())
        config["digest"] = digest_of(config)
        path.write_text(json.dumps(config | {"checksum": checksum_of(config)}))
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    assert feml_zoo.load(path.parent).card


def sample_of(kind):
    """(the file, its sound text, how it is read)."""
    if kind == "config":
        tested = feml_zoo.Tested((280, 300), (1e-3, 1), monotonic=True)
        feml_zoo.Thermoplastic(2e5, 0.3, 300.0, expansion=1e-5, tested=tested).save("model")
        config = json.loads((path := Path("model/config.json")).read_text())
        stored = config["test_values"]  # or most of the mutations would hit these numbers
        config["test_values"] = stored | {n: stored[n][:1] for n in ("strains", "times", "stress")}
        return path, json.dumps(config), read_config
    Path("good.csv").write_text(TABLE)
    return {
        "table": (Path("a.csv"), TABLE, feml_zoo.read_table),
        "deck": (Path("a.inp"), DECK, read_deck),
        "recipe": (Path("a.toml"), RECIPE, read_whole),
    }[kind]


def main(kind, count):
    warnings.simplefilter("ignore")
    path, text, read = sample_of(kind)
    path.write_text(text)
    read(path)
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    refused, faults = 0, {}
    for seed in range(count):
        path.write_text(mutated(text, random.Random(seed)))
        signal.alarm(SECONDS)
        try:
            read(path)
        except feml_zoo.ZooError:
            refused += 1
        except Exception as error:
            faults[repr(error)[:200]] = seed
    print(refused)
    sys.exit(str(faults) if faults else 0)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
