"""Starting and stopping the server behind `fswidgets app`."""

import asyncio
import ipaddress
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets

from fswidgets.app.server import processes, resources
from fswidgets.app.server.folder import private_folder
from fswidgets.base import checks
from fswidgets.base.errors import InputError

_USUAL_PORT = 8866


def serve(
    source: str | os.PathLike[str] | None = None,
    *,
    model: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    example: bool = False,
    host: str = "127.0.0.1",
    port: int | None = None,
    browser: bool = True,
    token: bool = True,
    theme: str = "light",
    idle_minutes: float = 60,
    visitors: int = 40,
    visit_memory: float | None = None,
) -> None:
    """Serve the app until Ctrl-C. The options are those of `fswidgets app`.

    `model` holds arguments of Dataset, and `reading` options of read_table, both for `source`.
    `visit_memory` is the most that one visit may use, in GB. None is the default, and 0 no limit.
    """
    if source is None and not example and (model or reading):
        raise InputError("Options for columns, the model or reading need a file to apply to.")
    checks.one_of("theme", theme, ("light", "dark"))
    visit_memory = resources.VISIT_MEMORY if visit_memory is None else visit_memory
    visit_memory = checks.number("visit_memory", visit_memory, 0)
    visitors = _room_for(visitors)
    sockets = _listen(host, port)
    local = all(ipaddress.ip_address(one.getsockname()[0]).is_loopback for one in sockets)
    secret = (os.environ.get("FSWIDGETS_TOKEN") or secrets.token_hex(24)) if token else ""
    start = {
        "source": None if source is None else str(Path(source).absolute()),
        "model": dict(model or {}),
        "reading": dict(reading or {}),
        "example": example,
        "local": local,
    }
    processes.leave_working_folder()
    # jsonschema would spend a second on a grammar for web addresses, which nothing here checks.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]

    async def run(folder: str) -> None:
        from fswidgets.app.server.routes import application  # slow: the compiler starts first

        address = f"{socket.gethostname()} {sockets[0].getsockname()}"
        app = application(folder, secret=secret, address=address, local=local, theme=theme)
        stop = _stop_signal()  # only now, because Voilà has set a handler of its own
        visits = app.settings["kernel_manager"]
        visits.configure(start, idle_seconds=60 * idle_minutes, most=visitors, memory=visit_memory)
        server = HTTPServer(app, xheaders=True)  # A proxy's word on TLS makes the cookie Secure.
        server.add_sockets(sockets)
        _announce(_url(host, sockets[0].getsockname()[1], secret), browser, local or token)
        try:
            await stop.wait()
        finally:
            server.stop()
            await visits.close()

    if sys.platform == "win32":  # ZeroMQ's sockets need a loop that can select
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    with (
        private_folder() as folder,
        suppress(KeyboardInterrupt),
        processes.compiling_in_background(),
    ):
        asyncio.run(run(folder))


def _room_for(visitors: int) -> int:
    room = resources.make_room_for(visitors)
    if room < visitors:
        advice = (
            f"For {visitors}, raise the hard limit of open files (`ulimit -Hn`) to "
            f"{resources.files_needed(visitors)} or more."
        )
        if not room:
            raise InputError(f"The app may open too few files to serve any visitor. {advice}")
        print(
            f"The app may open only enough files for {room} of its visitors at once. {advice}",
            file=sys.stderr,
        )
    return room


def _listen(host: str, port: int | None) -> list[socket.socket]:
    if port is None:
        with suppress(OSError):
            return bind_sockets(_USUAL_PORT, host)
    try:
        return bind_sockets(port or 0, host)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port or 'any'}: {error.strerror}. "
            "Choose another --host or --port."
        ) from error


def _url(host: str, port: int, secret: str) -> str:
    name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
    query = f"?{urlencode({'token': secret})}" if secret else ""
    return f"http://{f'[{name}]' if ':' in name else name}:{port}/{query}"


def _announce(url: str, browser: bool, guarded: bool) -> None:
    print(f"fswidgets is running at {url}\nPress Ctrl-C to stop it.", flush=True)
    if not guarded:
        print("Without a token, anyone who can reach this address can use it.", file=sys.stderr)
    if browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _stop_signal() -> asyncio.Event:
    """Set when the app is told to stop, or its terminal closes. Ctrl-C cancels a wait for it."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def ask(*_: Any) -> None:
        if not loop.is_closed():  # A closing terminal may signal twice.
            loop.call_soon_threadsafe(stop.set)

    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, ask)
    return stop
