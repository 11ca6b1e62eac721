"""Parsing XML piece by piece. No entity is expanded, and nothing is fetched."""

from collections.abc import Callable, Iterator
from typing import IO, Any
from xml.parsers import expat

from fswidgets.base.errors import InputError
from fswidgets.io.limits import MB
from fswidgets.io.source import SAVE_AS

_ENTITIES = f"The file's XML defines entities of its own, which are not read. {SAVE_AS}"


def scan(part: IO[bytes], start: Callable[[str, dict[str, str]], None]) -> None:
    """Call `start` with each element's name, with any prefix, and its attributes."""

    def refuse(*_: object) -> None:
        raise InputError(_ENTITIES)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    while block := part.read(MB):
        parser.Parse(block)
    parser.Parse(b"", True)


def elements(part: IO[bytes], *names: str) -> Iterator[tuple[str, Any]]:
    """Each whole element with one of these names in any namespace. It is emptied afterwards."""
    from lxml import etree

    tags = [f"{{*}}{name}" for name in names]
    found = etree.iterparse(
        part, tag=tags, resolve_entities=False, no_network=True, remove_comments=True
    )
    for count, (_, element) in enumerate(found):
        if not count:
            definitions = element.getroottree().docinfo.internalDTD
            if definitions is not None and definitions.entities():
                raise InputError(_ENTITIES)
        yield local(element.tag), element
        element.clear()
        if (before := element.getprevious()) is not None and before.tag == element.tag:
            element.getparent().remove(before)


def local(name: str) -> str:
    """A name without its namespace or prefix."""
    return name.rpartition("}")[2].rpartition(":")[2]


def attributes(element: Any) -> dict[str, str]:
    """An element's attributes, by their names without a namespace."""
    return {local(name): value for name, value in element.items()}
