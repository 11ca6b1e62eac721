"""TeX as MathML, which a browser draws with no script and no network."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

_MARKED = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.S)
_CODE = re.compile(r"<code\b.*?</code>", re.S)


def typeset(page: str) -> str:
    """The HTML of a page, with the equations that pymdownx.arithmatex has marked in it."""
    page = _MARKED.sub(_mathml, page)
    if left := re.search(r"\$\$.{0,60}", _CODE.sub("", page), re.S):
        raise PluginError(f"An equation needs an empty line before and after it: {left[0]}")
    return page


def _mathml(found: re.Match[str]) -> str:
    tag, tex = found[1], html.unescape(found[2]).strip()
    try:
        mathml = convert(tex, display="block" if tag == "div" else "inline")
    except Exception as error:  # Its errors share no other base.
        raise PluginError(f"This is not TeX ({type(error).__name__}): {tex}") from error
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise PluginError(f"latex2mathml does not know {unknown[0]}, in: {tex}")
    mathml = re.sub(r"<mi>(log|exp)</mi>", r'<mi class="function">\1</mi>', mathml)
    return f'<{tag} class="equation">{mathml}</{tag}>'
