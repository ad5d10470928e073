"""Saving a run, and continuing it on any number of ranks.

Values are stored with their positions, and found again by position. So the file knows nothing of
how a mesh was numbered or shared out.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np
import safetensors.numpy
from pyadjoint import stop_annotating
from scipy.spatial import KDTree

from feml_zoo.checkpoints.folder import sha256
from feml_zoo.errors import CheckpointError, InputError
from feml_zoo.files import PathLike, write_file
from feml_zoo.materials.slots import call
from feml_zoo.operators.scalars import Array, is_ufl
from feml_zoo.parallel import on_first_rank
from feml_zoo.solids.solid import Solid

STATE_FORMAT = 1


def _as_list(solids: Solid | Sequence[Solid]) -> list[Solid]:
    return [solids] if isinstance(solids, Solid) else list(solids)


def _fields(solids: list[Solid]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for i, solid in enumerate(solids):
        if not isinstance(solid.u, fd.Function):
            raise InputError(
                "A state can be saved for a displacement that is a Function of its own."
            )
        if all(solid.u is not known for known in fields.values()):
            fields[f"{i}.u"] = solid.u
        fields |= {f"{i}.{name}": field for name, field in solid.saved_fields().items()}
    return fields


def _identity(solid: Solid) -> list[Any]:
    """What a state is the state of."""
    material = solid.material
    laws = [law for law in material.laws.values() if not is_ufl(law)]
    values = [f"{float(call(law, np.float64(x))):.5g}" for law in laws for x in (0.0, 0.01)]
    return [material.kind, solid.kinematics.name, values]


def _positions(field: Any) -> Array:
    space = field.function_space()
    element = space.ufl_element().sub_elements[0] if field.ufl_shape else space.ufl_element()
    with stop_annotating():
        where = fd.Function(fd.VectorFunctionSpace(space.mesh(), element))
        return where.interpolate(fd.SpatialCoordinate(space.mesh())).dat.data_ro


def _digest(tensors: dict[str, Array], notes: str) -> str:
    parts = [sha256(tensors[name].tobytes()) for name in sorted(tensors)]
    return sha256(" ".join([*parts, notes]).encode())


def save_state(path: PathLike, solids: Solid | Sequence[Solid], **numbers: float) -> None:
    """Write the displacement and the committed state, with any numbers such as ``load=``."""
    solids = _as_list(solids)
    comm, parts = solids[0].mesh.comm, {}
    for name, field in _fields(solids).items():
        parts[name], parts[f"{name}.at"] = map(comm.gather, (field.dat.data_ro, _positions(field)))
    notes = json.dumps([[_identity(s) for s in solids], {k: float(v) for k, v in numbers.items()}])

    def write() -> None:
        tensors = {name: np.concatenate(pieces) for name, pieces in parts.items()}
        header = {"format_version": str(STATE_FORMAT), "notes": notes}
        write_file(
            path, safetensors.numpy.save(tensors, header | {"sha256": _digest(tensors, notes)})
        )

    on_first_rank(write, comm)


def _read(path: Path) -> tuple[dict[str, Array], Any]:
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
    return tensors, json.loads(header["notes"])


def _matching(saved: Array, at: Array, wanted: Array) -> Array | None:
    if not len(wanted):
        return saved[:0]
    slack = 1e-9 * np.ptp(at, axis=0).max()
    near = np.flatnonzero(
        ((at >= wanted.min(0) - slack) & (at <= wanted.max(0) + slack)).all(axis=1)
    )
    if not len(near):
        return None
    distance, index = KDTree(at[near]).query(wanted, k=2)
    # Two nodes in one place, as across a slit, could not be told apart.
    return (
        saved[near[index[:, 0]]] if distance[:, 0].max() <= slack < distance[:, 1].min() else None
    )


def load_state(path: PathLike, solids: Solid | Sequence[Solid]) -> dict[str, float]:
    """Put a saved state into solids on the same mesh. Returns the numbers saved with it."""
    solids = _as_list(solids)
    comm, fields = solids[0].mesh.comm, _fields(solids)
    tensors, (identities, numbers) = on_first_rank(lambda: _read(Path(path)), comm)
    if identities != [_identity(solid) for solid in solids]:
        raise InputError(f"{path} holds the state of other materials, units or kinematics.")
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
        solid.refresh()
    return numbers
