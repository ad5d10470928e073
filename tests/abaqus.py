"""Compiling exported source, and calling it with the arguments that Abaqus would."""

import ctypes
import subprocess

import numpy as np
from scipy.linalg import logm, polar

import feml_zoo

ROWS, COLUMNS = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
SOLID, PLANE_STRAIN, PLANE_STRESS = [0, 1, 2, 3, 4, 5], [0, 1, 2, 3], [0, 1, 3]


def compiled(model, target, folder, **options):
    source = folder / f"{target}.{'c' if target == 'c' else 'f'}"
    feml_zoo.export(model, target, source, **options)
    for name in ("ABA_PARAM.INC", "vaba_param.inc"):
        (folder / name).write_text("      IMPLICIT REAL*8(A-H,O-Z)\n")
    compiler = (
        ["gcc", "-Wall", "-Werror"]
        if target == "c"
        else ["gfortran", "-Werror=line-truncation", "-fcheck=bounds"]
    )
    built = source.with_suffix(".so")
    subprocess.run([*compiler, "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
    library = ctypes.CDLL(built)
    library.text = source.read_text("ascii")
    return library


def fortran(routine, count, **given):
    """Call with ``count`` arguments by reference: zeros, unless given as a0=..., a1=..."""
    arrays = [given.get(f"a{i}", np.zeros(36)) for i in range(count)]
    routine(*(ctypes.c_void_p(array.ctypes.data) for array in arrays), ctypes.c_size_t(80))


def whole(*numbers, first):
    return {f"a{i}": np.array([n], dtype=np.int32) for i, n in enumerate(numbers, first)}


def state_count(library):
    return int(library.text.partition("*DEPVAR\n")[2].split()[1])


def voigt(tensor, shear=1):
    return tensor[..., ROWS, COLUMNS] * [1, 1, 1, shear, shear, shear]


class Umat:
    def __init__(self, material, folder, entries=SOLID, axes=(1, 0, 0, 0, 1, 0)):
        self.library, self.entries = compiled(material, "umat", folder), entries
        self.axes, self.rest = np.array(axes, float), np.zeros(state_count(self.library))

    def __call__(self, state, strain=None, F=None, turn=None, dt=1.0, temperature=300.0, name=""):
        """(stress, state, tangent), or None if it asks for a shorter step."""
        size, state, shorter = len(self.entries), state.copy(), np.ones(1)
        stress, tangent = np.zeros(size), np.zeros((size, size), order="F")
        total = np.zeros(size) if strain is None else voigt(strain, 2)[self.entries]
        heat, self.heat_slopes = np.zeros(1), np.zeros(size)
        direct = sum(entry < 3 for entry in self.entries)
        fortran(
            self.library.umat_,
            37,
            **{"a0": stress, "a1": state, "a2": tangent, "a10": 0.75 * total, "a11": 0.25 * total},
            **{
                "a13": np.array([float(dt)]),
                "a14": np.array([temperature - 7.0]),
                "a15": np.array([7.0]),
            },
            **whole(direct, size - direct, size, len(state), first=19),
            **whole(6, first=24),
            **{"a23": self.axes, "a27": shorter},
            a6=heat,
            a8=self.heat_slopes,
            a18=np.frombuffer(name.ljust(80).encode(), np.uint8),
            a26=np.asfortranarray(np.eye(3) if turn is None else turn),
            a30=np.asfortranarray(np.eye(3) if F is None else F),
        )
        self.heat = heat[0]
        return (stress, state, tangent) if shorter[0] == 1 else None


class Vumat:
    """A block of two points, of which the second rests."""

    def __init__(self, material, folder, plane_stress=False):
        self.library = compiled(material, "vumat", folder)
        self.order = [0, 1, 2, 3] if plane_stress else [0, 1, 2, 3, 5, 4]
        name = "A_PLANE_STRESS" if plane_stress else ""
        self.name = np.frombuffer(name.ljust(80).encode(), np.uint8)
        self.state = np.zeros((2, state_count(self.library)), order="F")
        self.stress, self.time = np.zeros((2, len(self.order)), order="F"), 0.0

    def __call__(self, increment, stretch=None, dt=1.0, temperature=300.0):
        """Without a stretch, it is the first call, at time zero."""

        def block(first, second):
            return np.asfortranarray([voigt(x)[self.order] for x in (first, second)])

        if stretch is not None:
            self.time += dt
        stress, state = np.zeros_like(self.stress), np.zeros_like(self.state)
        self.increment = block(increment, np.zeros((3, 3)))
        fortran(
            self.library.vumat_,
            33,
            **whole(2, 3, len(self.order) - 3, state.shape[1], 0, 6, 0, first=0),
            **{"a7": np.array([self.time]), "a8": np.array([self.time]), "a9": np.array([dt])},
            **{"a10": self.name, "a13": np.array([1.0, 0, 0, 0, 1, 0]), "a14": np.ones(2)},
            **{"a15": self.increment, "a21": self.stress, "a22": self.state},
            a25=np.full(2, temperature),
            a26=block(np.eye(3) if stretch is None else stretch, np.eye(3)),
            **{"a29": stress, "a30": state},
        )
        if stretch is not None:
            self.stress, self.state = stress, state
        result = np.zeros(6)
        result[self.order] = stress[0]
        return result


def rotation_and_strain(F):
    turn, stretch = polar(F)
    return turn, stretch, logm(stretch).real
