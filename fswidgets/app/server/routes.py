"""All that a browser can ask of the server.

Voilà supplies the page's scripts and the link to the kernel. Its routes that hand out files, render
notebooks or accept any kernel's id are left out.
"""

import hashlib
import json
import logging
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

import jinja2
from jupyter_server.base.handlers import FileFindHandler, JupyterHandler
from jupyter_server.services.kernels.connection.base import (
    deserialize_binary_message,
    deserialize_msg_from_ws_v1,
)
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado import web
from traitlets.config import Config
from voila.app import Voila
from voila.static_file_handler import MultiStaticFileHandler
from voila.utils import get_page_config

from fswidgets.app.server.visits import ROOT, OwnPython, StartError, Visit, Visits
from fswidgets.io.limits import UPLOAD

_PAGE = files("fswidgets.app.server") / "page"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("fswidgets.app.server", "page"), autoescape=True
)
_EXTENSIONS = [
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
    "bqplot",
    "bqscales",
    "ipyevents",
]
# Widgets talk through comms. Nothing that executes, completes, inspects or debugs gets in, and no
# output or traceback gets out.
_COMMS = ["comm_open", "comm_msg", "comm_close"]
_INWARD = [*_COMMS, "comm_info_request", "kernel_info_request"]
_OUTWARD = [*_COMMS, "comm_info_reply", "kernel_info_reply", "status"]
_PARTS = ["header", "parent_header", "metadata", "content"]  # of a message, in their order
_HEADERS = {
    "Content-Security-Policy": "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "frame-ancestors 'self'; form-action 'none'",
    "Referrer-Policy": "strict-origin",  # A proxy logs the Referer, so it has no path or query.
    "Cache-Control": "no-store",
}


_REFUSALS = {
    413: UPLOAD.too_large,
    403: "This link is incomplete or out of date. Ask for the whole link, with its token.",
    404: "There is no such page.",
    503: "The app has as many visitors as it can take. Try again in a few minutes.",
}

_UNKNOWN = "This visit has ended, or it belongs to another browser."

_PAGE_CONFIG = {
    "root": ROOT,
    "uploadBytes": UPLOAD.file_bytes,
    "tooLarge": UPLOAD.too_large,
    # With these two unset, Voilà takes the MathJax that it ships, which is then turned off.
    "fullMathjaxUrl": None,
    "mathjaxConfig": None,
    "disabledExtensions": ["@jupyterlab/mathjax-extension"],
}


class GuardedHandler(JupyterHandler):
    """Admits a browser that has the token, and to its own visits only."""

    @property
    def visits(self) -> Visits:
        return self.settings["kernel_manager"]

    async def prepare(self, **options: Any) -> None:
        await super().prepare(_redirect_to_login=False)

    def check_host(self) -> bool:
        # A proxy passes its own name on. A hostile page cannot add this header to a websocket.
        return "X-Forwarded-For" in self.request.headers or super().check_host()

    def set_cookie(self, *arguments: Any, **options: Any) -> None:
        options["samesite"] = "Lax"
        if self.request.protocol == "https":
            options["secure"] = True
        super().set_cookie(*arguments, **options)

    def own(self, kernel_id: str) -> Visit:
        visit = self.visits.find(kernel_id, self.current_user.username)
        if visit is None or visit.ending is not None:
            raise web.HTTPError(404)
        return visit

    def resumable(self, kernel_id: str) -> Visit | str:
        """The visit, or a sentence that says why it cannot go on."""
        visit = self.visits.find(kernel_id, self.current_user.username)
        return _UNKNOWN if visit is None else visit.ending or visit

    def show(self, **values: Any) -> None:
        self.set_header("Content-Type", "text/html; charset=utf-8")
        page = _TEMPLATES.get_template("page.html")
        self.finish(page.render(theme=self.settings["theme"], **values))

    def write_error(self, status_code: int, **details: Any) -> None:
        # Those who are turned away hold none of the server's open files. And Tornado hangs up on a
        # body that it has not read: untold, a client would lose its next request.
        self.set_header("Connection", "close")
        self.show(refusal=_REFUSALS.get(status_code, "The app could not answer this request."))


class NotFoundHandler(GuardedHandler):
    async def prepare(self, **options: Any) -> None:
        await super().prepare()
        raise web.HTTPError(404)


class PageHandler(GuardedHandler):
    """The link trades its token for a cookie, and then leads to a new visit's own address."""

    async def get(self) -> None:
        kernel_id = self.get_query_argument("visit", "")
        if "token" in self.request.query_arguments:  # first, so that no refusal keeps it either
            self._lead_to(kernel_id)
            return
        if kernel_id:
            self._resume(kernel_id)
            return
        try:
            visit = await self.visits.begin(self.current_user.username)
        except StartError as error:
            self.set_status(500)
            self.show(refusal=str(error))
            return
        if visit is None:
            raise web.HTTPError(503)
        self._lead_to(visit.id)

    def _lead_to(self, kernel_id: str) -> None:
        self.redirect(f"./?{urlencode({'visit': kernel_id})}" if kernel_id else "./", status=303)

    def _resume(self, kernel_id: str) -> None:
        """Sent at once, so that the browser loads its scripts while the kernel starts."""
        visit = self.resumable(kernel_id)
        if isinstance(visit, str):
            self.set_status(410)
            self.show(refusal=visit, again=True)
            return
        visit.turn_page()
        self.visits.touch(visit)
        self.show(
            config=self.settings["page_config"] | {"kernelId": visit.id, "page": visit.page},
            xsrf=self.xsrf_token.decode(),
        )


class PresenceHandler(GuardedHandler):
    """A page asks whether it still has its visit, and says when it leaves."""

    def get(self, kernel_id: str, page: str) -> None:
        visit = self.resumable(kernel_id)
        if isinstance(visit, str):
            self.finish({"ending": visit})
        else:
            self.finish({"elsewhere": visit.page != int(page)})

    def post(self, kernel_id: str, page: str) -> None:
        visit = self.resumable(kernel_id)
        if isinstance(visit, Visit) and visit.page == int(page):
            visit.closed = True
        self.set_status(204)


class KernelHandler(GuardedHandler):
    """Voilà's script asks for this before it connects, so the answer waits for the kernel."""

    async def get(self, kernel_id: str) -> None:
        await self.own(kernel_id).ready.wait()
        self.finish(self.visits.kernel_model(self.own(kernel_id).id))


class ChannelsHandler(KernelWebsocketHandler, GuardedHandler):
    """A page whose first try to connect failed comes back with Jupyter's older protocol.

    Voilà's own handler reads a binary message of that one as if it had billions of parts.

    A page starts by asking for the state of all widgets. Until that is sent, it hears of no new
    widget: the state will hold it, and without the others the page could not build it.
    """

    _informed = False

    async def pre_get(self) -> None:
        self._visit = self.own(self.kernel_id)
        await super().pre_get()

    async def open(self, kernel_id: str) -> None:
        self._visit.lines.add(self.close)
        await super().open(kernel_id)

    def on_close(self) -> None:
        self._visit.release(self.close)
        super().on_close()

    def write_message(self, message: Any, binary: bool = False) -> Any:
        connected = self.ws_connection is not None and not self.ws_connection.is_closing()
        return super().write_message(message, binary) if connected and self._due(message) else None

    def _due(self, message: bytes | str) -> bool:
        kind = self._part(message, "header").get("msg_type")
        if kind in _COMMS and not self._informed:
            data = self._part(message, "content").get("data") or {}
            self._informed = data.get("method") == "update_states"
            return self._informed
        return kind in _OUTWARD

    def _part(self, message: bytes | str, name: str) -> dict[str, Any]:
        if self.selected_subprotocol:
            return json.loads(deserialize_msg_from_ws_v1(message)[1][_PARTS.index(name)])
        read = deserialize_binary_message if isinstance(message, bytes) else json.loads
        return read(message)[name]


@web.stream_request_body
class UploadHandler(GuardedHandler):
    """Takes a file over HTTP, where its size is known, and can be refused, before it is sent."""

    _visit: Visit | None = None

    async def prepare(self, **options: Any) -> None:
        await super().prepare()
        visit, length = self.own(self.path_args[0]), self.request.headers.get("Content-Length", "")
        if not length.isdecimal() or visit.uploading:
            raise web.HTTPError(409 if visit.uploading else 411)
        if int(length) > UPLOAD.file_bytes:
            raise web.HTTPError(413)
        self.request.connection.set_max_body_size(int(length))  # type: ignore[union-attr]
        self._visit, self._content, visit.uploading = visit, bytearray(), True
        # An upload that the network cut off would otherwise block those of the next page.
        self._cut = self.request.connection.stream.close  # type: ignore[union-attr]
        visit.lines.add(self._cut)

    def data_received(self, chunk: bytes) -> None:
        if self._visit is not None and self._visit.id in self.visits:
            self._content += chunk
            self.visits.touch(self._visit)

    def put(self, kernel_id: str) -> None:
        self.visits.deliver(self.own(kernel_id), self.get_query_argument("name"), self._content)
        self.set_status(204)

    def on_finish(self) -> None:
        if self._visit is not None:
            self._visit.uploading = False
            self._visit.release(self._cut)

    def on_connection_close(self) -> None:
        self.on_finish()
        super().on_connection_close()


def application(
    folder: str, *, secret: str, address: str, local: bool, theme: str
) -> web.Application:
    """`folder` is private, for the kernels' sockets. `secret` is the token, or empty.

    `address` tells this app from others that a browser reaches under the same host name.
    """
    config = Config(
        VoilaConfiguration={
            "multi_kernel_manager_class": Visits,
            "kernel_spec_manager_class": OwnPython,
            "extension_allowlist": _EXTENSIONS,
        },
        ZMQChannelsWebsocketConnection={"limit_rate": False},
    )
    voila = Voila(config=Config(config), config_file_paths=[], token=secret, connection_dir=folder)
    voila.log_level = logging.ERROR
    voila.initialize([])
    logging.getLogger("tornado.general").setLevel(logging.ERROR)  # it logs each refusal
    settings = voila.init_settings()
    settings["kernel_manager"].allowed_message_types = _INWARD
    settings["kernel_manager"].buffer_offline_messages = False  # A page that returns loads anew.
    identity = settings["identity_provider"]
    identity.cookie_name = f"fswidgets-{hashlib.sha256(address.encode()).hexdigest()[:12]}"
    if secret:  # The address keeps no token, so the cookie has to last as long as the token does.
        settings["cookie_secret"] = hashlib.sha256(f"cookie {secret}".encode()).digest()
    page_config = get_page_config("./", {}, voila.log, voila.voila_configuration)
    settings |= {
        "theme": theme,
        "page_config": page_config | _PAGE_CONFIG,
        "headers": _HEADERS,
        "xsrf_cookies": True,
        "xsrf_cookie_name": f"{identity.cookie_name}-xsrf",
        # Without a token, only the name in the request tells a local page from a hostile one.
        "allow_remote_access": bool(secret) or not local,
        "default_handler_class": NotFoundHandler,
        "log_function": lambda handler: None,  # a request's address holds the token
    }
    kernel = r"([0-9a-f]+)"
    return web.Application(
        [
            (r"/", PageHandler),
            (rf"/api/kernels/{kernel}", KernelHandler),
            (rf"/api/kernels/{kernel}/channels", ChannelsHandler),
            (rf"/upload/{kernel}", UploadHandler),
            (rf"/presence/{kernel}/([0-9]{{1,9}})", PresenceHandler),
            (r"/page/(\w+\.(?:css|js))", web.StaticFileHandler, {"path": str(_PAGE)}),
            (r"/voila/static/(.+)", MultiStaticFileHandler, {"paths": voila.static_paths}),
            (r"/voila/labextensions/(.+)", FileFindHandler, {"path": voila.labextensions_path}),
        ],
        **settings,
    )
