"""Handing a file to the browser."""

import base64
import secrets
from html import escape

from fswidgets.views.text import Markup, Text

_PIXEL = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="

# Run by the image's load event. Browsers take a large file better from a blob than from an address.
# The widget may be drawn again, so the click is made only once.
# In such a handler a bare URL would be document.URL.
_START = """const link = this.previousSibling;
fetch(link.href).then(file => file.blob()).then(blob => {
    link.href = window.URL.createObjectURL(blob);
    if (!sessionStorage.ONCE) { sessionStorage.ONCE = 1; link.click(); }
});"""


class Download(Text):
    """A link that holds the file, so that nothing is written on the server."""

    def offer(self, name: str, content: bytes) -> None:
        """Start the download. The link stays, for a browser that blocks that."""
        data = base64.b64encode(content).decode()
        script = _START.replace("ONCE", f"fsw{secrets.token_hex(6)}")
        self.say(
            Markup(
                f'<a download="{escape(name)}" href="data:application/octet-stream;base64,{data}">'
                f'{escape(name)}</a><img alt="" hidden src="{_PIXEL}" onload="{escape(script)}">'
            )
        )
