"""Finding models by what people call their materials. The site's search uses the same terms."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from feml_zoo.checkpoints.folder import Config

_SHORTEST_START = 3  # "Ti" is titanium, and not the start of "tissue"
_SPELLINGS = [
    {"aluminium", "aluminum"},
    {"fibre", "fiber"},
    {"magnetisation", "magnetization", "magnetic"},
    {"rubber", "elastomer"},
]


def words_in(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", text.lower())


def terms_of(names: Iterable[str], description: str) -> set[str]:
    """Each word by which a model is found: of its ``names``, also in pieces and run together."""
    each = [words_in(name) for name in names]
    whole = {word for words in each for word in words} | set(words_in(description))
    whole |= {piece for words in each for piece in re.findall(r"[a-z]{2,}|\d\w+", " ".join(words))}
    whole |= {"".join(words) for words in each if words}
    whole |= {word for group in _SPELLINGS if group & whole for word in group}
    return whole | {word[:end] for word in whole for end in range(_SHORTEST_START, len(word))}


def terms_in(config: Config) -> set[str]:
    names = [config["name"], config.get("family") or "", *(config.get("designations") or ())]
    return terms_of(names, config["description"])


def matches(query: str, terms: set[str]) -> bool:
    """Whether each word of the ``query`` is a term, or all of them run together are one."""
    words = words_in(query)
    return set(words) <= terms or "".join(words) in terms


def nearest(name: str, newest: Mapping[str, Config], most: int = 4) -> list[str]:
    """The shipped names that may be meant: near in spelling, or found by it or by its words."""
    pins = [pin for config in newest.values() for pin in config.get("components", {}).values()]
    parts = {pin["name"] for pin in pins if isinstance(pin, dict)}
    whole = {one: terms_in(config) for one, config in newest.items() if one not in parts}
    found = get_close_matches(name, newest, 2, cutoff=0.8)
    found += [one for one, terms in whole.items() if matches(name, terms)]
    shared = {one: len(set(words_in(name)) & terms) for one, terms in whole.items()}
    if not found:
        found += sorted((one for one in shared if shared[one]), key=lambda one: -shared[one])
        found += get_close_matches(name, whole, most, cutoff=0.5)
    return list(dict.fromkeys(found))[:most]
