"""``feml-zoo site``: a static site that works offline and from any path, built by MkDocs."""

import json
import re
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.config.defaults import MkDocsConfig

from feml_zoo.checkpoints.folder import FIGURE_NAME
from feml_zoo.checkpoints.loading import Loaded, load
from feml_zoo.errors import InputError, ZooError, ZooWarning
from feml_zoo.exports.export import SUFFIXES, export
from feml_zoo.exports.roles import refusal
from feml_zoo.files import PathLike, new_folder, shipped
from feml_zoo.site import pages
from feml_zoo.site.curves import curves_of
from feml_zoo.zoo.catalogue import PART, listings

_MARK, _HOLE = ".feml-zoo-site", "<p>FEMLZOOCONTENT</p>"
_MANUAL = (
    "install tutorial recipes using materials training sharing hosts performance mathematics paper "
    "format adding glossary api"
)


def _manual(folder: Path) -> list[str]:
    """A link that leaves the manual for the repository becomes plain text."""
    for path in shipped("docs").iterdir():
        if path.suffix == ".md":
            text = re.sub(r"!?\[([^\]]*)\]\(\.\./[^)]*\)", r"\1", path.read_text("utf-8"))
            (folder / path.name).write_text(text, "utf-8")
        else:
            shutil.copy(path, folder)
    (folder / "reference.md").write_text(pages.reference(), "utf-8")
    return [f"{name}.md" for name in _MANUAL.split()]


def _files(model: Loaded, folder: Path) -> list[str]:
    """Write a model's figures and its exports, and return the names of the exports."""
    folder.mkdir(parents=True)
    for name, figure in model.record.figures.items():
        if FIGURE_NAME.fullmatch(name):
            (folder / name).write_bytes(
                figure if isinstance(figure, bytes) else figure.read_bytes()
            )
    written = []
    for target in (target for target in SUFFIXES if refusal(model, target) is None):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ZooWarning)  # each file's header repeats its warning
            try:
                written.append(
                    export(model, target, folder / f"{model.name}{SUFFIXES[target]}").name
                )
            except InputError:
                continue
    return written


def _configuration(
    scratch: Path, out: Path, manual: list[str], models: dict[str, Loaded]
) -> MkDocsConfig:
    own = [{f"{m.name} {m.version}": f"models/{page}/index.md"} for page, m in models.items()]
    settings = {
        "site_name": "feml-zoo",
        "docs_dir": str(scratch / "docs"),
        "site_dir": str(out),
        "use_directory_urls": False,
        "theme": {
            "name": "readthedocs",
            "highlightjs": False,
            "prev_next_buttons_location": "none",
        },
        "plugins": [],  # its search fetches an index, which a page opened from a file may not
        "extra_css": ["assets/zoo.css"],
        "extra_javascript": ["assets/curves.js", "assets/zoo.js"],
        "nav": [{"Catalogue": "index.md"}, {"Manual": [*manual, "reference.md"]}, {"Models": own}],
    }
    (scratch / "mkdocs.yml").write_text(json.dumps(settings))
    return load_config(str(scratch / "mkdocs.yml"))


def build_site(
    out: PathLike, folders: Sequence[PathLike] = (), *, shipped_too: bool = True
) -> Path:
    """Write the manual, the reference and the catalogue as a static site.

    Args:
        out: The folder. An earlier site there is replaced.
        folders: Further models: folders, or anything else that ``load`` takes.
        shipped_too: Whether the catalogue also holds the models of the package.
    """
    target = Path(out)
    if target.exists() and not (
        target.is_dir() and ((target / _MARK).exists() or not any(target.iterdir()))
    ):
        raise InputError(f"{target} holds files that are no site of ours. Choose another folder.")
    newest = [f"{e.name}@{e.version}" for e in listings() if e.is_newest and e.physics != PART]
    sources = {}
    models: dict[str, Loaded] = {}
    for source in [*map(str, folders), *(newest if shipped_too else [])]:
        model = load(source, outside="ignore")
        page = f"{model.name}-{model.version}"
        if page in models:
            page += f"-{len(models)}"
        sources[page], models[page] = source if source in newest else Path(source).name, model
    with TemporaryDirectory() as scratch, new_folder(target) as site:
        docs = Path(scratch) / "docs"
        shutil.copytree(Path(__file__).parent / "assets", docs / "assets")
        contents = {"index": ("Catalogue", pages.catalogue(models))}
        for page, model in models.items():
            downloads = _files(model, docs / "models" / page)
            html = pages.model_page(page, model, sources[page], downloads)
            contents[f"models/{page}/index"] = f"`{model.name}` {model.version}", html
        for name, (title, _) in contents.items():
            (docs / f"{name}.md").write_text(f"# {title}\n\n{_HOLE[3:-4]}\n", "utf-8")
        curves = {page: curves_of(model) for page, model in models.items()}
        (docs / "assets/curves.js").write_text(f"const CURVES = {json.dumps(curves)};\n")
        build(_configuration(Path(scratch), site, _manual(docs), models))
        for name, (_, html) in contents.items():
            before, hole, after = (site / f"{name}.html").read_text("utf-8").partition(_HOLE)
            if not hole:
                raise ZooError(f"This release of MkDocs did not write {name}.html as expected.")
            (site / f"{name}.html").write_text(before + html + after, "utf-8")
        (site / _MARK).touch()
    return target
