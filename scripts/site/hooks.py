"""Gives MkDocs the site's pages, each at the path that it has in the repository.

So one relative link serves both on GitHub and on the site. A linked file that is not a page,
such as a module or the licence, is shown as text.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

from scripts.site import equations, notebooks, reference, running

ROOT = Path(__file__).parents[2]
GALLERY = sorted(Path(__file__).with_name("gallery").glob("[0-9]*.md"), reverse=True)
STYLE = "scripts/site/style.css"
_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")
_PICTURES = (".png", ".svg", ".jpg", ".gif")
# Each of these goes under a page's title.
_NO_DATA = """

!!! warning "The figures are missing"
    This site was built with neither a network nor a copy of the published data. Build it again
    with a network, or set `FSWIDGETS_DATA` to a copy of FSDA's folder `toolbox/datasets`.

"""
_STILLS = """

!!! note ""
    The widgets on this page are still pictures. To move them, open the lesson with `make lab`.

"""


class Written(File):
    """A page whose Markdown is made here, whatever its name ends in."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for file in [file for file in files if file.src_dir == config.docs_dir]:
        files.remove(file)
    lessons, gallery = _executed()
    described, reference_nav = reference.build()
    filled = {
        "Lessons": ["notebooks/README.md", *lessons],
        "Gallery": list(gallery),
        "Reference": reference_nav,
    }
    config.nav = [
        {name: filled.get(name, part)} for tab in config.nav for name, part in tab.items()
    ]
    manual = [*ROOT.glob("*.md"), *ROOT.glob("*/README.md"), *ROOT.glob("docs/**/*.md")]
    pages = {_uri(path): _text(path) for path in manual if not _uri(path).startswith(".")}
    pages |= lessons | gallery | described
    for uri, text in pages.items():
        files.append(Written.generated(config, uri, content=text))
    for uri in sorted({STYLE, *linked(pages)} - {*pages}):
        files.append(_as_it_is(uri, config))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """GitHub and Jupyter read Markdown inside <details> without being told to."""
    return markdown.replace("<details>", '<details class="note" markdown>')


def on_page_content(html: str, page: Page, **_: object) -> str:
    for entry in reference.entries():
        if entry.uri == page.file.src_uri:
            paths = [entry.path, *(f"{entry.path}.{name}" for name in entry.members)]
            if lost := [path for path in paths if f'id="{path}"' not in html]:
                raise PluginError(f"The reference lacks {', '.join(lost)}.")
    return equations.typeset(html)


def linked(pages: dict[str, str]) -> set[str]:
    """The repository's files that these pages link to. MkDocs reports the links to any other."""
    uris = {
        posixpath.normpath(posixpath.join(posixpath.dirname(uri), target))
        for uri, text in pages.items()
        for target in _LINK.findall(text)
    }
    return {uri for uri in uris if not uri.startswith(("../", "/")) and (ROOT / uri).is_file()}


def _executed() -> tuple[dict[str, str], dict[str, str]]:
    """The lessons' pages, and the gallery's."""
    lessons = sorted(ROOT.glob("notebooks/*.ipynb"))
    if missing := running.missing_data(GALLERY):
        running.log.info(f"THE GALLERY IS LEFT WITHOUT ITS FIGURES. {missing}")
    sources = lessons if missing else [*GALLERY, *lessons]  # the slowest first
    done = running.run_all(sources, ROOT / "build" / "executed", running.fingerprint() + missing)
    pages = dict(zip(sources, map(notebooks.page, done), strict=True))
    gallery = {
        f"gallery/{path.name}": pages.get(path) or _text(path).replace("\n\n", _NO_DATA, 1)
        for path in GALLERY
    }
    return {_uri(path): pages[path].replace("\n\n", _STILLS, 1) for path in lessons}, gallery


def _as_it_is(uri: str, config: MkDocsConfig) -> File:
    path = ROOT / uri
    if path.suffix in _PICTURES or uri == STYLE:
        return File.generated(config, uri, abs_src_path=str(path))
    head = f"---\nsearch: {{exclude: true}}\n---\n\n# `{uri}`"
    text = f"{head}\n\n`````{path.suffix[1:] or 'text'}\n{_text(path)}\n`````\n"
    file = Written.generated(config, uri, content=text, inclusion=InclusionLevel.NOT_IN_NAV)
    file.dest_uri = f"{uri}.html"
    return file


def _uri(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
