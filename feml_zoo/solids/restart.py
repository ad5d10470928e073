"""Saving a run, and continuing it on any number of ranks.

Values are stored with their positions, and found again by position. So the file knows nothing of
how a mesh was numbered or shared out.
"""

import json
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import firedrake as fd
import numpy as np
import safetensors.numpy
from pyadjoint import stop_annotating
from scipy.spatial import KDTree

from feml_zoo.arrays import Array, is_ufl
from feml_zoo.checkpoints.folder import sha256
from feml_zoo.errors import CheckpointError, ConvergenceError, InputError, ZooWarning
from feml_zoo.files import Json, PathLike, write_file
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.state import Layout
from feml_zoo.materials.tracing import probed
from feml_zoo.parallel import on_first_rank
from feml_zoo.solids.solid import Solid

STATE_FORMAT = 2
_INITIAL = "initial temperature"
_PROBES = (0.0, 0.01, 0.1, 0.5, 1.0, 2.0, 300.0, 900.0)


def _as_list(solids: Solid | Sequence[Solid]) -> list[Solid]:
    return [solids] if isinstance(solids, Solid) else list(solids)


def _fields(solids: list[Solid]) -> dict[str, fd.Function]:
    fields: dict[str, fd.Function] = {}
    for i, solid in enumerate(solids):
        if all(solid.function is not earlier.function for earlier in solids[:i]):
            parts = solid.function.subfunctions
            fields |= {f"{i}.u{j or ''}": part for j, part in enumerate(parts)}
        fields[f"{i}.state"] = solid.state
        if solid.surroundings.initial_temperature is not None:
            fields[f"{i}.{_INITIAL}"] = solid.surroundings.initial_temperature
        fields |= {f"{i}.{n.removeprefix('filtered_')}": f.nodal for n, f in solid.filters.items()}
    return fields


def _identity(solid: Solid) -> list[Json]:
    """What a state is the state of: the kind, the readings in order, and what each slot holds."""
    material = solid.material
    numbers = {
        name: [f"{x:.7g}" for x in probed(material, name, _PROBES)]
        for name in material.declared_slots
        if name not in material.unstated
    }
    options = {n: getattr(material, n) for n in material.constants if n not in numbers}
    return [material.kind, solid.kinematics.name, list(solid.readings.first), numbers | options]


def _identity_in_format_1(solid: Solid) -> list[Json]:
    slots = [slot for slot, law in solid.material.laws.items() if not is_ufl(law)]
    values = [f"{x:.5g}" for slot in slots for x in probed(solid.material, slot, (0.0, 0.01))]
    return [solid.material.kind, solid.kinematics.name, values]


def _positions(field: fd.Function) -> Array:
    space = field.function_space()
    element = space.ufl_element().sub_elements[0] if field.ufl_shape else space.ufl_element()
    with stop_annotating():
        where = fd.Function(fd.VectorFunctionSpace(space.mesh(), element))
        return where.interpolate(fd.SpatialCoordinate(space.mesh())).dat.data_ro


def _digest(tensors: dict[str, Array], notes: str) -> str:
    parts = [sha256(tensors[name].tobytes()) for name in sorted(tensors)]
    return sha256(" ".join([*parts, notes]).encode())


def save_state(path: PathLike, solids: Solid | Sequence[Solid], **numbers: float) -> None:
    """Write the displacement and the committed state.

    Args:
        path: The file, which is replaced in one move.
        solids: One solid, or all of a run.
        **numbers: Any numbers to keep with them, such as ``load=``.
    """
    solids = _as_list(solids)
    comm, parts = solids[0].mesh.comm, {}
    for name, field in _fields(solids).items():
        parts[name], parts[f"{name}.at"] = map(comm.gather, (field.dat.data_ro, _positions(field)))
    notes = json.dumps([[_identity(s) for s in solids], {k: float(v) for k, v in numbers.items()}])

    def write() -> None:
        tensors = {name: np.concatenate(pieces) for name, pieces in parts.items()}
        for i, solid in enumerate(solids):
            tensors[f"{i}.given"] = np.array([*solid.surroundings.given.values()], dtype=float)
        header = {"format_version": str(STATE_FORMAT), "notes": notes}
        write_file(
            path, safetensors.numpy.save(tensors, header | {"sha256": _digest(tensors, notes)})
        )

    on_first_rank(write, comm)


def _read(path: Path) -> tuple[int, dict[str, Array], Json]:
    try:
        with safetensors.safe_open(path, "np") as file:
            header = file.metadata() or {}
        tensors, version = safetensors.numpy.load_file(path), int(header["format_version"])
    except (safetensors.SafetensorError, OSError, KeyError, ValueError) as error:
        raise CheckpointError(
            f"{path} is missing, truncated or not a saved state: {error}"
        ) from None
    if version > STATE_FORMAT:
        raise CheckpointError(f"{path} is in the newer format {version}. Upgrade feml-zoo.")
    if header.get("sha256") != _digest(tensors, header.get("notes", "")):
        raise CheckpointError(
            f"{path} was altered: its digest does not match. Use an earlier state."
        )
    return version, tensors, json.loads(header["notes"])


def _matching(saved: Array, at: Array, wanted: Array) -> Array | None:
    if not len(wanted):
        return saved[:0]
    slack = 1e-9 * np.ptp(at, axis=0).max()
    near = np.flatnonzero(
        ((at >= wanted.min(0) - slack) & (at <= wanted.max(0) + slack)).all(axis=1)
    )
    if not len(near):
        return None
    distance, index = KDTree(at[near], balanced_tree=False).query(wanted, k=2)
    # Two nodes in one place, as across a slit, could not be told apart.
    return (
        saved[near[index[:, 0]]] if distance[:, 0].max() <= slack < distance[:, 1].min() else None
    )


def _from_format_1(solid: Solid, saved: Array) -> Array:
    rows = np.zeros((len(saved), solid.readings.size))
    named = solid.material.from_format_1(list(saved.T), solid.kinematics.name != "3d")
    for name, columns in named.items():
        rows[:, solid.readings.first[name] :][:, : len(columns)] = np.transpose(columns)
    return rows


def _by_name(solid: Solid, saved: Array, names: list[str]) -> Array:
    """Another release may keep more readings, or in another order. New ones start at zero."""
    layout = solid.readings
    stored = Layout({name: layout.kinds[name] for name in names}, len(layout.entries) == 4)
    rows, saved = np.zeros((len(saved), layout.size)), saved.reshape(len(saved), -1)
    if saved.shape[1] != stored.size:
        return saved
    for name, size in zip(names, np.diff([*stored.first.values(), stored.size])):
        rows[:, layout.first[name] :][:, :size] = saved[:, stored.first[name] :][:, :size]
    return rows


def _is_state_of(solid: Solid, identity: Json, version: int) -> bool:
    if version == 1:
        return identity == _identity_in_format_1(solid)
    (kind, kinematics, names, slots), material = identity, solid.material
    needed = set(material.state_kinds())
    if isinstance(material, FiniteStrain):  # at first it kept no inelastic tensor, and read zero
        needed -= set(material.inelastic_names())
    own = _identity(solid)
    return [kind, kinematics, slots] == [*own[:2], own[3]] and needed <= set(names) <= set(own[2])


def _complete_format_1(solid: Solid) -> None:
    """It held nonlocal state at the nodes only, and no stress: a step of no length gives that."""
    first = solid.readings.first
    for name, one in solid.filters.items():
        solid.state.dat.data[:, first[name]] = one.at_points(one.nodal.dat.data_ro[:, None])[:, 0]
    stress = slice(first["stress"], first["von_mises"])
    with suppress(ConvergenceError):
        values = solid.trial()[:, stress]
        solid.state.dat.data[:, stress] = values


def _doubts(solid: Solid, saved_with: Array | None, has_temperature: bool) -> list[str]:
    """Where a solid is attached otherwise than the one that was saved, or may be."""
    given = solid.surroundings.given
    doubts = [
        f"was saved by a solid {'with' if before else 'without'} {name}=, unlike this one"
        for (name, now), before in zip(given.items(), [] if saved_with is None else saved_with)
        if now != bool(before)
    ]
    varies = any(is_ufl(x) and not x.ufl_shape for x in solid.body.progress.conditions)
    if given["initial_stress"] and varies and not (has_temperature or doubts):
        doubts.append(
            "does not hold the temperature at which the initial stress was put on. That at attach "
            "is taken, so it must be the first run's"
        )
    return doubts


def load_state(path: PathLike, solids: Solid | Sequence[Solid]) -> dict[str, float]:
    """Put a saved state back. Returns the numbers that were saved with it.

    Args:
        path: What ``save_state`` wrote.
        solids: Of the same materials, in the same order, on the same mesh.
    """
    solids = _as_list(solids)
    comm, fields = solids[0].mesh.comm, _fields(solids)
    version, tensors, (identities, numbers) = on_first_rank(lambda: _read(Path(path)), comm)
    fitting = [_is_state_of(s, identity, version) for s, identity in zip(solids, identities)]
    if len(identities) != len(solids) or not all(fitting):
        raise InputError(f"{path} holds the state of other materials, units or kinematics.")
    for i, (solid, identity) in enumerate(zip(solids, identities)):
        rows = tensors[f"{i}.state"]
        rows = _from_format_1(solid, rows) if version == 1 else _by_name(solid, rows, identity[2])
        tensors[f"{i}.state"] = rows
        for doubt in _doubts(solid, tensors.get(f"{i}.given"), f"{i}.{_INITIAL}" in tensors):
            warnings.warn(f"{path} {doubt}.", ZooWarning, stacklevel=2)
        if f"{i}.{_INITIAL}" not in tensors:
            fields.pop(f"{i}.{_INITIAL}", None)
    values = {}
    for name, field in fields.items():
        where, saved = _positions(field), tensors.get(name, np.empty(0))
        fits = saved.size == field.function_space().dim()
        values[name] = _matching(saved, tensors[f"{name}.at"], where) if fits else None
    if comm.allreduce(sum(value is None for value in values.values())):
        raise InputError(
            f"The points in {path} do not match these one to one. Use the mesh, degree and "
            "quadrature with which it was saved, on a mesh without doubled nodes."
        )
    for name, field in fields.items():
        field.dat.data_wo[...] = values[name]
    for solid in solids:
        if version == 1:
            _complete_format_1(solid)
        solid.refresh()
        solid.continues = solid.body.progress.restored = True
        solid.body.progress.revision += 1
    return numbers
