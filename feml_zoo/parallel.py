"""Work that one MPI rank does for all. MPI is used only if the program has already started it."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def world() -> Any:
    """The world communicator of a parallel run, or else None."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.COMM_WORLD.size == 1:
        return None
    return mpi.COMM_WORLD


def is_first_rank() -> bool:
    return world() is None or world().rank == 0


def on_first_rank(work: Callable[[], T], comm: Any = None) -> T:
    """Run ``work`` on rank 0, and hand every rank its result or its error."""
    comm = world() if comm is None else comm
    if comm is None or comm.size == 1:
        return work()
    result: Any = None
    failure = None
    if comm.rank == 0:
        try:
            result = work()
        except Exception as error:
            failure = error
    result, failure = comm.bcast((result, failure))
    if failure is not None:
        raise failure
    return result
