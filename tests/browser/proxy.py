"""A proxy on loopback that serves an app under a path, over a network that can fail."""

import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit

PREFIX = "/tools/prices/"


class Proxy(socketserver.ThreadingTCPServer):
    """`url` is the app's link as its visitors get it. `log` has the head of each request."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, link):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.app = urlsplit(link)
        self.url = f"http://127.0.0.1:{self.server_address[1]}{PREFIX}?{self.app.query}"
        self.up, self.flowing, self.sockets = True, threading.Event(), []
        self.log = []
        self.flowing.set()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *error):
        self.cut()
        self.shutdown()
        super().__exit__(*error)

    def cut(self):
        """Break every connection, and take no new one."""
        self.up = False
        while self.sockets:
            _hang_up(self.sockets.pop())

    def stall(self):
        """Hold all traffic back, and tell neither end."""
        self.flowing.clear()

    def mend(self):
        self.up = True
        self.flowing.set()


class _Relay(socketserver.StreamRequestHandler):
    def handle(self):
        proxy = self.server
        with suppress(OSError):
            first, *headers = [*iter(lambda: self.rfile.readline().rstrip(), b"")] or [b""]
            proxy.log.append(b"\n".join([first, *headers]).decode())
            if not proxy.up or f" {PREFIX}".encode() not in first:
                return
            if b"Upgrade: websocket" not in headers:  # one request for each connection
                headers = [one for one in headers if not one.startswith(b"Connection:")]
                headers.append(b"Connection: close")
            head = [first.replace(PREFIX.encode(), b"/", 1), *headers, b"X-Forwarded-For: ::1"]
            with socket.create_connection(("127.0.0.1", proxy.app.port)) as app:
                proxy.sockets += [app, self.request]
                app.sendall(b"\r\n".join([*head, b"", b""]))
                inward = threading.Thread(target=self._pass, args=(self.rfile.read1, app))
                inward.start()
                self._pass(app.recv, self.request)
                inward.join()

    def _pass(self, read, target):
        with suppress(OSError):
            while chunk := read(2**16):
                self.server.flowing.wait()
                target.sendall(chunk)
        _hang_up(target)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
