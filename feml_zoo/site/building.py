"""``feml-zoo site``: a static site that works offline and from any path, built by MkDocs."""

import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from html import unescape
from pathlib import Path
from tempfile import TemporaryDirectory

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.config.defaults import MkDocsConfig

from feml_zoo.checkpoints.loading import Loaded, load
from feml_zoo.errors import InputError, ZooError
from feml_zoo.files import PathLike, new_folder, shipped
from feml_zoo.progress import progress_bar
from feml_zoo.site import pages
from feml_zoo.site.catalogue import catalogue
from feml_zoo.site.curves import curves_of
from feml_zoo.site.downloads import write_downloads
from feml_zoo.zoo.catalogue import PART, listings

_MARK, _HOLE = ".feml-zoo-site", "<p>FEMLZOOCONTENT</p>"
_SEARCH = (
    '<div class="controls"><label>Words <input id="words" type="search" autofocus></label></div>'
    '<div id="hits"></div><script src="assets/manual.js"></script>'
)
_MANUAL = (
    "install tutorial families models recipes using materials training sharing hosts "
    "performance mathematics paper format adding glossary api"
)


def _manual(folder: Path) -> list[str]:
    """A link that leaves the manual for the repository becomes plain text."""
    for path in shipped("docs").iterdir():
        if path.suffix == ".md":
            text = re.sub(r"!?\[([^\]]*)\]\(\.\./[^)]*\)", r"\1", path.read_text("utf-8"))
            (folder / path.name).write_text(text, "utf-8")
        else:
            shutil.copy(path, folder)
    (folder / "search.md").write_text(f"# Search the manual\n\n{_SEARCH}\n", "utf-8")
    (folder / "reference.md").write_text(pages.reference(), "utf-8")
    return [f"{name}.md" for name in _MANUAL.split()]


def _finish_the_manual(site: Path, names: list[str]) -> None:
    """Link its DOIs, and write the text of each section where its search finds that."""
    sections = []
    for name in (name.replace(".md", ".html") for name in names):
        head, start, rest = (site / name).read_text("utf-8").partition('<div role="main"')
        body, end, foot = rest.partition("<footer")
        (site / name).write_text(head + start + pages.with_linked_dois(body) + end + foot, "utf-8")
        parts = re.split(r'<h[1-4] id="([^"]*)">(.*?)</h[1-4]>', body, flags=re.DOTALL)[1:]
        plain = [" ".join(unescape(re.sub(r"<[^>]*>", " ", part)).split()) for part in parts]
        for anchor, title, text in zip(parts[::3], plain[1::3], plain[2::3]):
            sections.append(
                {"page": plain[1], "title": title, "text": text, "link": f"{name}#{anchor}"}
            )
    (site / "assets/manual.js").write_text(f"const MANUAL = {json.dumps(sections)};\n")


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
        "extra_javascript": [f"assets/{name}.js" for name in ("curves", "plots", "given", "zoo")],
        "nav": [
            {"Catalogue": "index.md"},
            {"Manual": ["search.md", *manual, "reference.md"]},
            {"Models": own},
        ],
    }
    (scratch / "mkdocs.yml").write_text(json.dumps(settings))
    return load_config(str(scratch / "mkdocs.yml"))


def build_site(
    out: PathLike,
    folders: Sequence[PathLike] = (),
    *,
    shipped_too: bool = True,
    progress: bool = False,
) -> Path:
    """Write the manual, the reference and the catalogue as a static site.

    Args:
        out: The folder. An earlier site there is replaced.
        folders: Further models: folders, or anything else that ``load`` takes.
        shipped_too: Whether the catalogue also holds the models of the package.
        progress: Whether to show a bar.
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
        contents, plots = {}, {}
        with progress_bar("model", len(models), progress) as report:
            for done, (page, model) in enumerate(models.items(), 1):
                plots[page] = curves_of(model)
                downloads = write_downloads(model, plots[page], docs / "models" / page)
                html = pages.model_page(page, model, sources[page], downloads)
                contents[f"models/{page}/index"] = f"`{model.name}` {model.version}", html
                report(done, model.name)
        contents["index"] = "Catalogue", catalogue(models, plots)
        for name, (title, _) in contents.items():
            (docs / f"{name}.md").write_text(f"# {title}\n\n{_HOLE[3:-4]}\n", "utf-8")
        curves = {page: list(map(asdict, own)) for page, own in plots.items()}
        (docs / "assets/curves.js").write_text(
            f"const CURVES = {json.dumps(curves, separators=(',', ':'))};\n"
        )
        build(_configuration(Path(scratch), site, manual := _manual(docs), models))
        _finish_the_manual(site, [*manual, "reference.md"])
        for name, (_, html) in contents.items():
            before, hole, after = (site / f"{name}.html").read_text("utf-8").partition(_HOLE)
            if not hole:
                raise ZooError(f"This release of MkDocs did not write {name}.html as expected.")
            (site / f"{name}.html").write_text(before + html + after, "utf-8")
        (site / _MARK).touch()
    return target
