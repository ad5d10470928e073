"""Programs written against the second release. Run there, this writes ``format_2``."""

import argparse
import inspect
import json
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import firedrake as fd
import numpy as np

import feml_zoo
from feml_zoo import I, Quantity, Slot, dev, maximum, moduli, root, trace, von_mises

STRAIN, STRESS = Quantity("plastic strain", "1", "p"), Quantity("yield stress", "MPa", "sigma_y")
KELVIN = Quantity("temperature", "K", "T")


class ReleasedCreep(feml_zoo.Material):
    modulus = Slot("MPa")
    poisson = Slot("1", {}, "Poisson's ratio", (-1, 0.5), 0.3)
    creep_rate = Slot("1/s", of={"stress": "MPa", "temperature": "K"})
    state = {"creep_strain": feml_zoo.Inelastic}

    def update(self, point):
        shear, bulk = moduli(self.modulus, self.poisson)
        trial = 2 * shear * dev(point.strain - point.old.creep_strain)
        q = von_mises(trial)
        step = root(
            lambda d: d - point.dt * self.creep_rate(q - 3 * shear * d, point.temperature),
            between=(0, q / (3 * shear)),
            clip=True,
        )
        flow = 1.5 * step / q * trial
        stress = trial - 2 * shear * flow + bulk * trace(point.strain) * I
        return stress, {"creep_strain": point.old.creep_strain + flow}


class ReleasedLargeCreep(feml_zoo.FiniteStrain, ReleasedCreep):
    pass


class ReleasedPrager(feml_zoo.Material):
    modulus, poisson, strength, kinematic = Slot("MPa"), Slot("1"), Slot("MPa"), Slot("MPa")
    state = {"plastic": feml_zoo.Inelastic}

    def update(self, point):
        shear, bulk = moduli(self.modulus, self.poisson)
        trial = 2 * shear * dev(point.strain - point.old.plastic)
        over = trial - 2 / 3 * self.kinematic * point.old.plastic
        step = maximum(von_mises(over) - self.strength, 0) / (3 * shear + self.kinematic)
        flow = 1.5 * step / von_mises(over) * over
        stress = trial - 2 * shear * flow + bulk * trace(point.strain) * I
        return stress, {"plastic": point.old.plastic + flow}


class ReleasedLargePrager(feml_zoo.FiniteStrain, ReleasedPrager):
    """That release gave it no kinematic hardening, and stored the wrong stresses with it."""


class ReleasedNeoHooke(feml_zoo.StoredEnergy):
    shear, bulk = Slot("MPa"), Slot("MPa")

    def energy(self, C):
        J = feml_zoo.sqrt(feml_zoo.det(C))
        return self.shear * (trace(C) / 2 - feml_zoo.log(J)) + self.bulk * (J - 1) ** 2


def materials():
    """One of each kind, built with its arguments in their released order."""
    rising = feml_zoo.table([0, 0.01, 1], [250, 300, 900], input=STRAIN, output=STRESS)
    recall = feml_zoo.table([0, 1], [90, 40], input=STRAIN, output=Quantity("recall"), name="g")
    young = feml_zoo.table([200, 900], [2e5, 1e5], input=KELVIN, output=Quantity("E", "MPa", "E"))
    rate = feml_zoo.table(
        [0, 200, 9e4], [0, 1e-4, 9], input=Quantity("stress", "MPa"), output=Quantity("r", "1/s")
    )
    hot = {"expansion": 1e-5, "heat_capacity": 3.5, "thermal_factor": 0.9, "adiabatic": True}
    backs = {"stiffness_2": 2e3, "recall_2": 10.0}
    ratios = {"ratio_22": 1.1, "ratio_33": 0.9, "ratio_12": 1.2, "ratio_23": 0.95}
    unit = {"stress_unit": "MPa"}
    found = {"elastic": feml_zoo.Elastic(2e5, 0.3, **unit)}
    found["elastoplastic"] = feml_zoo.Elastoplastic(2e5, 0.3, rising)
    found["finite_strain"] = feml_zoo.FiniteStrainPlastic(2e5, 0.3, rising)
    for prefix in ("", "FiniteStrain"):
        for name, arguments, options in (
            ("Thermoplastic", (young, 0.3, rising), hot),
            ("Cyclic", (2e5, 0.3, rising, 3e4, recall), backs),
            ("Hill", (2e5, 0.3, rising), ratios),
        ):
            found[prefix + name] = getattr(feml_zoo, prefix + name)(*arguments, **options)
    return found | {
        "damaged": feml_zoo.with_damage(found["FiniteStrainHill"], 3.0, 0.8),
        "hyperelastic": feml_zoo.Hyperelastic(50.0, stretch_term=0.4, area_term=0.1, **unit),
        "creep": ReleasedCreep(2e5, rate),
        "large_creep": ReleasedLargeCreep(2e5, rate),
        "neo_hooke": ReleasedNeoHooke(0.4, 4.0, **unit),
    }


DEPENDED_ON_ROWS = ("Thermoplastic", "FiniteStrainThermoplastic", "damaged", "creep", "large_creep")


def responses(material, parts=1):
    """Along a turning path; and in each standard test, with each row given in so many parts."""
    path = np.cumsum(np.random.default_rng(1).normal(size=(8, 3, 3)), axis=0) * 2e-3
    around = {"times": np.arange(1.0, 9), "temperature": 400.0}
    found = [material.drive(path + path.transpose(0, 2, 1), **around).stress.ravel()]
    around["times"] = times = np.arange(1, 8 * parts + 1) / parts
    for mode in ("uniaxial", "equibiaxial", "planar", "simple_shear"):
        strains = np.interp(times, np.arange(9), 0.015 * np.sin(np.arange(9)))
        test = material.homogeneous(mode, strains, direction=(1, 1, 0), **around)
        found += [x[parts - 1 :: parts] for x in (test.nominal_stress, 1e4 * test.lateral_strain)]
    return np.concatenate(found).tolist()


def law_of_two():
    p, T = (x.ravel() for x in np.meshgrid(np.linspace(0, 0.2, 6), np.linspace(300, 900, 5)))
    stress = (300 + 500 * p) * np.exp(-T / 900)
    options = {"input": [STRAIN, KELVIN], "output": STRESS, "trends": ["rising", "falling"]}
    return feml_zoo.fit_points(np.column_stack([p, T]), stress, noise=2.0, **options)


def values_of(law):
    x = [np.linspace(low, high, 4) for low, high in law.envelopes]
    specimens = law.band(*x, of="specimen") if law.posterior.specimens else ()
    return np.array([law(*x), *law.band(*x), *specimens, law.sample(3)(*x)]).ravel().tolist()


RUNS = {
    "s355_cyclic@1.0.0": 0.01,
    "aa6061_plate@1.0.0": 0.03,
    "ti64_hot@1.0.0": -0.05,
    "treloar_rubber@1.0.0": 0.2,
    "damaged": 0.03,
    "large_creep": 0.004,
    "neo_hooke": 0.2,
}
CONDITIONS = {
    "ti64_hot@1.0.0": {"temperature": 900.0, "dt": 0.1},
    "large_creep": {"temperature": 900.0, "dt": 0.1},
}


def stepper_of(name, state=None):
    material = feml_zoo.load(name, outside="ignore") if "@" in name else materials()[name]
    degree = 1 if name == "neo_hooke" else 2
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(2, 2), "CG", degree)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = material.attach(u, mesh_unit="mm", **CONDITIONS.get(name, {}))
    if state:
        load.assign(feml_zoo.load_state(state, solid)["load"])
    top = fd.DirichletBC(space.sub(1), load, 4)
    F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 3), top]
    return solid, feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"force": top})


def load_up(name):
    solid, stepper = stepper_of(name)
    stepper.run([RUNS[name] * i / 4 for i in range(1, 5)], progress=False)
    return solid, stepper


def go_on(name, solid, stepper):
    """The stress as it stands, then the forces after unloading and reloading."""
    before = solid.peak("von_mises")
    history = stepper.run([0.9 * RUNS[name], 1.1 * RUNS[name]], progress=False)
    return [before, *history.reactions["force"][-2:]]


def trained(recipe, scratch):
    """The nominal stresses in tension of what a recipe learns."""
    model = feml_zoo.train_recipe(recipe, Path(scratch) / recipe.stem, progress=False)
    strains = np.array([0.01, 0.03, 0.05])
    test = model.quiet().homogeneous("uniaxial", strains, times=100 * strains, temperature=400)
    return model, test.nominal_stress.tolist()


def _arguments(function):
    """The name of each argument, whether it may go by position, and whether it is needed."""
    found = []
    for one in inspect.signature(function).parameters.values():
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD) and one.name != "self":
            found.append([one.name, one.kind != one.KEYWORD_ONLY, one.default is one.empty])
    return found


def interface():
    """Every public function, class, method and command, with its arguments."""
    from feml_zoo.cli.main import _parser
    from feml_zoo.solids.solid import Solid
    from feml_zoo.training import laws
    from feml_zoo.zoo.saving import ship

    things = {name: getattr(feml_zoo, name) for name in dir(feml_zoo)}
    things |= {f"laws.{name}": x for name, x in vars(laws).items() if name.islower()}
    things |= {"ship": ship, "Solid": Solid}
    found = {}
    for name, thing in things.items():
        if inspect.isfunction(thing):
            found[name] = _arguments(thing)
        elif inspect.isclass(thing) and not issubclass(thing, Exception):
            found[name] = _arguments(thing.__init__)
            for member, method in inspect.getmembers(thing, inspect.isfunction):
                if method.__module__.startswith("feml_zoo") and not member.startswith("_"):
                    found[f"{name}.{member}"] = _arguments(method)
        elif "." not in name:
            found[name] = []
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        for action in parser._actions:
            for word in (
                *action.option_strings,
                *(f"{action.dest}={c}" for c in action.choices or ()),
            ):
                found[f"feml-zoo {name} {word}"] = []
    return found


def write(folder):
    import feml_zoo.checkpoints.saving as saving

    saving.find_spec = lambda name: None  # no pictures
    numbers = {"materials": {}, "laws": {}, "runs": {}, "recipes": {}}
    for name, material in materials().items():
        material.save(folder / name)
        numbers["materials"][name] = responses(material)
    ReleasedLargePrager(2e5, 0.3, 200.0, 2e4, stress_unit="MPa").save(folder / "large_prager")
    laws = {"two_inputs": law_of_two().described(figures={}, sections=[])}
    with TemporaryDirectory() as scratch:
        for recipe in sorted(folder.glob("recipes/*.toml")):
            model, stresses = trained(recipe, scratch)
            numbers["recipes"][recipe.stem] = [model.name, type(model).__name__, stresses]
            if recipe.stem == "bars":
                laws["specimens"] = model.hardening.described(figures={}, sections=[])
    for name, law in laws.items():
        law.save(folder / name)
        numbers["laws"][name] = values_of(law)
    for name in RUNS:
        solid, stepper = load_up(name)
        feml_zoo.save_state(folder / f"states/{name}.state", solid, load=RUNS[name])
        numbers["runs"][name] = go_on(name, solid, stepper)
    finer = {name: responses(materials()[name].quiet(), 200) for name in DEPENDED_ON_ROWS}
    numbers["materials in short steps"] = finer
    (folder / "numbers.json").write_text(json.dumps(numbers) + "\n")
    lines = (f"{json.dumps(name)}: {json.dumps(x)}" for name, x in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("default")
    write(Path(sys.argv[1]))
