"""Catching a body that is free to move, to which a solver would add some rigid motion unseen."""

import firedrake as fd
import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.solids.conditions import held_by
from feml_zoo.solids.rigid import rigid_motions


def check_supported(problem: fd.NonlinearVariationalProblem) -> None:
    """Raise if some rigid motion meets neither a Dirichlet condition nor any other stiffness."""
    space = problem.u.function_space()
    size = space.mesh().unique().geometric_dimension
    if len(space) > 1 or space.value_shape != (size,):
        return
    comm, modes = space.comm, rigid_motions(space)
    held = held_by(problem.dirichlet_bcs(), space)
    motions = np.column_stack([mode.dat.data_ro.ravel() for mode in modes])
    motions = motions / np.sqrt(comm.allreduce((motions**2).sum(axis=0)))
    at_supports = motions[held.dat.data_ro.ravel() != 0]
    grips, axes = np.linalg.eigh(comm.allreduce(at_supports.T @ at_supports))
    if not (free := axes[:, grips < 1e-14]).size:
        return

    # Springs, inertia or the hoop strain may hold it: ask the tangent, against a rough motion.
    probe = fd.Function(space)
    form = fd.action(problem.J, probe)

    def force(values: np.ndarray) -> np.ndarray:
        probe.dat.data_wo[...] = values.reshape(-1, size)
        return np.where(held.dat.data_ro.ravel() == 0, fd.assemble(form).dat.data_ro.ravel(), 0.0)

    rough = force(np.random.default_rng(0).normal(size=len(motions)) / np.sqrt(space.dim()))
    forces = np.column_stack([force(motion) for motion in (motions @ free).T])
    stiffness = np.linalg.eigvalsh(comm.allreduce(forces.T @ forces))
    loose = stiffness <= 1e-24 * comm.allreduce(rough @ rough) + 1e-14 * stiffness.max()
    if loose.any():
        raise InputError(
            f"The body is not held: {loose.sum()} of its rigid motions meet no support, so its "
            "displacement is not unique. Add supports, or pass nullspace= to the stepper, such as "
            "feml_zoo.rigid_body_modes(V) for a body with none."
        )
