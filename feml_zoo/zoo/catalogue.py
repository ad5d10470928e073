"""The shipped models as people look for them: whole materials first, and the newest of each."""

from dataclasses import asdict, dataclass

from feml_zoo.checkpoints.folder import read_config
from feml_zoo.checkpoints.names import matches, terms_in
from feml_zoo.checkpoints.sources import Entry, list_models, locate_shipped
from feml_zoo.materials.library import kind_named

PART, NO_FAMILY = "part of a material", "other"


@dataclass(frozen=True)
class Listing(Entry):
    physics: str
    is_newest: bool
    family: str


def physics_of_law(output_name: str) -> str:
    kinds = {"conductivity": "conduction", "magnetic": "magnetism"}
    return next((kind for word, kind in kinds.items() if word in output_name.lower()), "other law")


def listings(material: str = "", physics: str = "", data: str = "") -> list[Listing]:
    """Those that the words ``material`` find, and whose physics and data start so.

    An older version is found by the words of the newest, and a part by those of its material.
    """
    entries, found = list_models(), []
    configs = [read_config(locate_shipped(f"{e.name}@{e.version}")) for e in entries]
    newest = {config["name"]: config for config in configs}
    owners = {
        pin["name"]: newest[config["name"]]
        for config in configs
        for pin in config.get("components", {}).values()
        if isinstance(pin, dict)
    }
    for entry, config in zip(entries, configs):
        if entry.kind == "material":
            own = kind_named(config["material"]).physics
        else:
            own = PART if entry.name in owners else physics_of_law(config["outputs"][0]["quantity"])
        kind, whole = (
            entry.data.replace("published tables", "measured"),
            owners.get(entry.name, newest[entry.name]),
        )
        terms = terms_in(config) | terms_in(whole)
        if matches(material, terms) and own.startswith(physics) and kind.startswith(data):
            is_newest, family = newest[entry.name] is config, whole.get("family") or NO_FAMILY
            found.append(Listing(**asdict(entry), physics=own, is_newest=is_newest, family=family))
    return sorted(found, key=lambda one: (one.physics == PART, one.family, one.kind != "material"))
