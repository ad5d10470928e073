"""The shipped models as people look for them: whole materials first, and the newest of each."""

from dataclasses import asdict, dataclass

from feml_zoo.checkpoints.folder import read_config
from feml_zoo.checkpoints.sources import Entry, list_models, locate_shipped
from feml_zoo.materials.library import kind_named

PART = "part of a material"


@dataclass(frozen=True)
class Listing(Entry):
    physics: str
    is_newest: bool


def physics_of_law(output_name: str) -> str:
    return "conduction" if "conductivity" in output_name.lower() else "other law"


def listings(material: str = "", physics: str = "", data: str = "") -> list[Listing]:
    """Those whose name or description holds ``material``, and whose physics and data start so."""
    entries, found = list_models(), []
    configs = [read_config(locate_shipped(f"{e.name}@{e.version}")) for e in entries]
    pins = [pin for config in configs for pin in config.get("components", {}).values()]
    parts = {pin["name"] for pin in pins if isinstance(pin, dict)}
    newest = {entry.name: entry.version for entry in entries}
    for entry, config in zip(entries, configs):
        if entry.kind == "material":
            own = kind_named(config["material"]).physics
        else:
            own = PART if entry.name in parts else physics_of_law(config["outputs"][0]["quantity"])
        kind = entry.data.replace("published tables", "measured")
        named = material.lower() in f"{entry.name} {entry.description}".lower()
        if named and own.startswith(physics) and kind.startswith(data):
            found.append(
                Listing(**asdict(entry), physics=own, is_newest=newest[entry.name] == entry.version)
            )
    return sorted(found, key=lambda one: (one.kind != "material", one.physics == PART))
