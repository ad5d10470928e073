"""Adapters for other finite element programs: ``felupe``, ``skfem`` and ``dolfinx``.

Each is imported on first use, and needs its host.
"""

from types import ModuleType

from feml_zoo.errors import needing_extras


def __getattr__(name: str) -> ModuleType:
    with needing_extras():
        if name == "felupe":
            import feml_zoo.hosts.felupe as adapter
        elif name == "skfem":
            import feml_zoo.hosts.skfem as adapter  # type: ignore[no-redef]
        elif name == "dolfinx":
            import feml_zoo.hosts.dolfinx as adapter  # type: ignore[no-redef]
        else:
            raise AttributeError(f"feml_zoo.hosts has no adapter {name!r}")
    return adapter
