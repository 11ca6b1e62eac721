"""Handing a file to the browser."""

import base64
import secrets
from html import escape

from fswidgets.views.text import Markup, Text

_PIXEL = "data:image/gif;base64,R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="


class Download(Text):
    """A link that holds the file, so that nothing is written on the server."""

    def offer(self, name: str, content: bytes) -> None:
        """Start the download. The link stays, for a browser that blocks that."""
        data = base64.b64encode(content).decode()
        # The image's load event clicks the link: once, though the widget may be drawn again.
        once = f"fsw{secrets.token_hex(6)}"
        click = (
            f"if(!sessionStorage.{once}){{sessionStorage.{once}=1;this.previousSibling.click()}}"
        )
        self.say(
            Markup(
                f'<a download="{escape(name)}" href="data:application/octet-stream;base64,{data}">'
                f'{escape(name)}</a><img alt="" hidden src="{_PIXEL}" onload="{click}">'
            )
        )
