"""Work that one MPI rank does for all. MPI is used only if the program has already started it."""

import sys
from collections.abc import Callable
from typing import TypeVar

from feml_zoo.arrays import Comm

T = TypeVar("T")


def world() -> Comm:
    """The world communicator of a parallel run, or else None."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.size == 1:
        return None
    return mpi.COMM_WORLD


def is_first_rank() -> bool:
    return world() is None or world().rank == 0


def on_first_rank(work: Callable[[], T], comm: Comm = None) -> T:
    """Run ``work`` on rank 0, and hand every rank its result or its error."""
    comm = world() if comm is None else comm
    if comm is None or comm.size == 1:
        return work()
    outcome: tuple[T | None, Exception | None] = None, None
    if comm.rank == 0:
        try:
            outcome = work(), None
        except Exception as error:
            outcome = None, error
    result, failure = comm.bcast(outcome)
    if failure is not None:
        raise failure
    return result
