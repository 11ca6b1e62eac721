"""Serves `fswidgets app` at app/, behind the Jupyter server's own login."""

import secrets
import sys
from functools import cache

from jupyter_server.serverapp import ServerApp
from traitlets.config import get_config


@cache
def token():
    """The server's own, because Binder's link carries it and the app refuses any other."""
    return ServerApp.instance().identity_provider.token or secrets.token_hex(24)


def headers():
    # A login cookie is named after the host. Under the server's name, the app's would replace it.
    return {"Authorization": f"token {token()}", "Host": "127.0.0.1:{port}"}


app = [sys.executable, "-m", "fswidgets", "app", "--example", "--no-browser"]
get_config().ServerProxy.servers = {
    "app": {
        "command": [*app, "--port", "{port}", "--visitors", "4"],
        "environment": lambda: {"FSWIDGETS_TOKEN": token()},
        "request_headers_override": headers,
        "timeout": 120,
        "launcher_entry": {"title": "fswidgets app"},
    }
}
