"""The server's kernels: one a visit, each known only to the browser that it was started for."""

import asyncio
import os
import secrets
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

ROOT = "fswidgets-app"  # the id of the widget that fills the page

_SPARE_SECONDS = 8  # leaves the processor to the newest visitor's first screen
_SWEEP_SECONDS = 1
_LONGEST_FOLDER = 60  # the path of a Unix socket has about 100 characters at most


class OwnPython(KernelSpecManager):
    """Starts this Python, whichever kernels the account has installed for Jupyter."""

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        visits: Any = self.parent
        options = [
            "--HistoryManager.enabled=False",
            "--IPKernelApp.ignore_cwd=True",
            "--InteractiveShell.colors=nocolor",
            "--IPKernelApp.capture_fd_output=False",
            "--IPKernelApp.log_level=ERROR",
            f"--IPKernelApp.ipython_dir={visits.connection_dir}",
        ]
        python = [sys.executable, "-Xfrozen_modules=off", "-P"]
        return KernelSpec(
            argv=[*python, "-m", "ipykernel_launcher", "-f", "{connection_file}", *options]
        )


@dataclass
class Visit:
    id: str
    shell: Any  # the server's own stream to the kernel
    owner: str | None = None  # nobody, while it is the spare
    ready: asyncio.Event = field(default_factory=asyncio.Event)
    uploading: bool = False


class Visits(AsyncMappingKernelManager):
    """Keeps one kernel ready for the next visitor, and ends those that are idle or have died."""

    def configure(self, start: dict[str, Any], *, idle_seconds: float, most: int) -> None:
        """`start` is what each visit opens on. With `idle_seconds` 0, none is ended."""
        self._start, self._idle_seconds, self._most = start, idle_seconds, most
        self._visits: dict[str, Visit] = {}
        self._turn = asyncio.Lock()
        self._spare: Visit | None = None
        self._spare_due = 0.0
        self._sweeper = asyncio.create_task(self._sweep())

    def _kernel(self, visit: Visit) -> Any:
        return self.get_kernel(visit.id)

    def new_kernel_id(self, **options: Any) -> str:
        return secrets.token_hex(8)

    def pre_start_kernel(self, kernel_name: str | None, kwargs: Any) -> Any:
        kernel, *rest = super().pre_start_kernel(kernel_name, kwargs)
        kernel.autorestart = False
        kernel.shutdown_wait_time = 2
        # Any account on this computer could listen to a kernel's TCP port.
        if os.name == "posix" and len(self.connection_dir) <= _LONGEST_FOLDER:
            kernel.transport = "ipc"
            kernel.cache_ports = False
        return kernel, *rest

    async def begin(self, owner: str) -> Visit | None:
        """A fresh kernel for this browser, or None if there is no room."""
        async with self._turn:
            if not await self._make_room():
                return None
            visit, self._spare = self._spare or await self._launch(), None
            visit.owner = owner
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self.touch(visit)
            return visit

    def find(self, kernel_id: str, owner: str) -> Visit | None:
        visit = self._visits.get(kernel_id)
        return visit if visit is not None and visit.owner == owner else None

    def touch(self, visit: Visit) -> None:
        self._kernel(visit).last_activity = datetime.now(UTC)

    def deliver(self, visit: Visit, name: str, content: bytes | bytearray) -> None:
        """Hand an upload to the visit's screen. It never touches the disk."""
        message = {"comm_id": ROOT, "data": {"method": "custom", "content": {"name": name}}}
        session = self._kernel(visit).session
        session.send(visit.shell, "comm_msg", message, buffers=[content])

    async def end(self, visit: Visit) -> None:
        if self._visits.pop(visit.id, None) is not None:
            self._spare = None if visit is self._spare else self._spare
            visit.ready.set()
            visit.shell.close()
            await self.shutdown_kernel(visit.id, now=True)

    async def close(self) -> None:
        async with self._turn:
            self._sweeper.cancel()
            await asyncio.gather(*map(self.end, list(self._visits.values())))

    async def _launch(self) -> Visit:
        kernel_id = await self.start_kernel()
        kernel = self.get_kernel(kernel_id)
        visit = self._visits[kernel_id] = Visit(kernel_id, kernel.connect_shell())

        def replied(frames: list[bytes]) -> None:
            reply = kernel.session.deserialize(kernel.session.feed_identities(frames)[1])["content"]
            if reply["status"] != "ok":
                self.log.error("The app could not start:\n%s", "\n".join(reply["traceback"]))
                self._failed = asyncio.create_task(self.end(visit))
                self._spare_due = float("inf")
            visit.ready.set()

        visit.shell.on_recv(replied)
        code = f"from fswidgets.app.shell import install\ninstall({ROOT!r}, {self._start!r})"
        kernel.session.send(visit.shell, "execute_request", {"code": code, "silent": True})
        return visit

    def _taken(self) -> list[Visit]:
        return [visit for visit in self._visits.values() if visit.owner is not None]

    def _idle(self, visit: Visit) -> float:
        return (datetime.now(UTC) - self._kernel(visit).last_activity).total_seconds()

    async def _make_room(self) -> bool:
        """When the server is full, a visit whose window has been gone for a minute gives way."""
        if len(self._taken()) < self._most:
            return True
        for visit in sorted(self._taken(), key=self._idle, reverse=True):
            if not self._kernel_connections.get(visit.id) and self._idle(visit) > 60:
                await self.end(visit)
                return True
        return False

    async def _sweep(self) -> None:
        while True:
            try:
                async with self._turn:
                    await self._tidy()
            except Exception:
                self.log.exception("Could not start or end a kernel")
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _tidy(self) -> None:
        for visit in list(self._visits.values()):
            if visit.id not in self._visits:  # its window closed meanwhile
                continue
            in_use = visit.owner is not None and visit.ready.is_set()
            idle = in_use and 0 < self._idle_seconds < self._idle(visit)
            if idle or not await self._kernel(visit).is_alive():
                await self.end(visit)
        if self._spare is None and asyncio.get_running_loop().time() >= self._spare_due:
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self._spare = await self._launch()
