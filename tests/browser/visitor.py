"""A visitor to the app who has no browser."""

import json
import re
import uuid

import requests
import websocket
from jupyter_server.services.kernels.connection.base import (
    deserialize_msg_from_ws_v1,
    serialize_msg_to_ws_v1,
)

from tests.browser.screen import PATIENCE

PROTOCOL = "v1.kernel.websocket.jupyter.org"


class Visitor:
    """A client without a page, which can send what the page never would."""

    def __init__(self, url):
        self.root = url.partition("?")[0]
        self.web = requests.Session()
        self.web.trust_env = False
        page = self.web.get(url).text
        self.kernel = re.search(r'"kernelId": "(\w+)"', page)[1]
        self.web.headers["X-XSRFToken"] = re.search(r'data-xsrf="(.+?)"', page)[1]
        assert self.ask("GET", f"api/kernels/{self.kernel}") == 200

    def ask(self, method, path, **options):
        return self.web.request(method, self.root + path, **options).status_code

    def connect(self, kernel=None, protocols=(PROTOCOL,), **options):
        address = f"ws{self.root[4:]}api/kernels/{kernel or self.kernel}/channels"
        self.socket = websocket.create_connection(
            f"{address}?session_id={uuid.uuid4().hex}",
            cookie="; ".join(f"{name}={value}" for name, value in self.web.cookies.items()),
            subprotocols=list(protocols),
            timeout=PATIENCE,
            http_no_proxy=["127.0.0.1"],
            **options,
        )

    def send(self, kind, content, channel="shell", metadata=None):
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "version": "5.3", "session": "s"}
        parts = [json.dumps(part).encode() for part in (header, {}, metadata or {}, content)]
        self.socket.send_binary(serialize_msg_to_ws_v1(parts, channel))
        return header["msg_id"]

    def load(self):
        """Ask for the state of all widgets, as a page does first."""
        control = {"comm_id": "control", "target_name": "jupyter.widget.control", "data": {}}
        self.send("comm_open", control, metadata={"version": "1.0.0"})
        self.send("comm_msg", {"comm_id": "control", "data": {"method": "request_states"}})

    def replies(self):
        """(type, content) of all that comes until the kernel has dealt with all that was sent."""
        last, heard = self.send("comm_info_request", {}), []
        waiting = {"comm_info_reply", "idle"}
        while waiting:
            _, parts = deserialize_msg_from_ws_v1(self.socket.recv())
            header, parent, _, content = map(json.loads, parts[:4])
            heard.append((header["msg_type"], content))
            if parent.get("msg_id") == last:
                waiting -= {header["msg_type"], content.get("execution_state")}
        return heard
