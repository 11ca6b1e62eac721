"""The server's kernels: one a visit, each known only to the browser that it was started for."""

import asyncio
import os
import secrets
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

from fswidgets.app.server import processes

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
        launcher = ["-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*processes.PYTHON, *launcher, *options])


class StartError(Exception):
    """A visit could not start. The message is a sentence for the visitor."""


@dataclass
class Visit:
    id: str
    shell: Any  # the server's own stream to the kernel
    owner: str | None = None  # nobody, while it is the spare
    ready: asyncio.Event = field(default_factory=asyncio.Event)
    uploading: bool = False
    failure: StartError | None = None


class Visits(AsyncMappingKernelManager):
    """Keeps one kernel ready for the next visitor, and ends those that are idle or have died."""

    def configure(self, start: dict[str, Any], *, idle_seconds: float, most: int) -> None:
        """`start` is what each visit opens on. With `idle_seconds` 0, none is ended."""
        self._start, self._idle_seconds, self._most = start, idle_seconds, most
        self._visits: dict[str, Visit] = {}
        self._failed: deque[Visit] = deque(maxlen=most)  # kept for their pages to ask why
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
            spare, self._spare = self._spare, None
            visit = spare if spare is not None and spare.failure is None else await self._launch()
            visit.owner = owner
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self.touch(visit)
            return visit

    def find(self, kernel_id: str, owner: str) -> Visit | None:
        visit = self._visits.get(kernel_id)
        return visit if visit is not None and visit.owner == owner else None

    async def started(self, kernel_id: str, owner: str) -> None:
        """Wait while this browser's visit is starting, and raise StartError if it could not."""
        for visit in (*self._visits.values(), *self._failed):
            if (visit.id, visit.owner) == (kernel_id, owner):
                await visit.ready.wait()
                if visit.failure is not None:
                    raise StartError(*visit.failure.args)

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
        try:
            # In the private folder, because IPython drops its working folder from sys.path.
            kernel_id = await self.start_kernel(cwd=self.connection_dir)
        except Exception as error:
            raise self._report(f"{type(error).__name__}: {error}") from error
        kernel = self.get_kernel(kernel_id)
        visit = self._visits[kernel_id] = Visit(kernel_id, kernel.connect_shell())

        def replied(frames: list[bytes]) -> None:
            reply = kernel.session.deserialize(kernel.session.feed_identities(frames)[1])["content"]
            if reply["status"] != "ok":
                self._fail(visit, f"{reply['ename']}: {reply['evalue']}", *reply["traceback"])
            elif visit.id in self._visits:
                self.touch(visit)  # The wait for it was no idleness.
            visit.ready.set()

        visit.shell.on_recv(replied)
        code = (
            f"from fswidgets.app.screens.shell import install\ninstall({ROOT!r}, {self._start!r})"
        )
        request = {"code": processes.IMPORT + code, "silent": True}
        kernel.session.send(visit.shell, "execute_request", request)
        return visit

    def _fail(self, visit: Visit, cause: str, *details: str) -> None:
        """The next sweep ends the visit."""
        visit.failure = self._report(cause, *details)
        self._failed.append(visit)

    def _report(self, cause: str, *details: str) -> StartError:
        """Tell the terminal, and keep no spare until a visitor tries again."""
        self._spare_due = float("inf")
        cause = cause.rstrip(".")
        self.log.error("\n".join([f"A visit could not start. {cause}.", *details]))
        return StartError(f"This visit could not start. {cause}. See the app's terminal for more.")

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
            except StartError:
                pass  # The terminal has been told.
            except Exception:
                self.log.exception("Could not start or end a kernel")
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _tidy(self) -> None:
        for visit in list(self._visits.values()):
            if visit.id not in self._visits:  # its window closed meanwhile
                continue
            in_use = visit.owner is not None and visit.ready.is_set()
            idle = in_use and 0 < self._idle_seconds < self._idle(visit)
            status = await self._kernel(visit).provisioner.poll()
            if status is not None and not visit.ready.is_set():
                self._fail(visit, f"Its Python process ended with status {status}")
            if idle or status is not None or visit.failure is not None:
                await self.end(visit)
        if self._spare is None and asyncio.get_running_loop().time() >= self._spare_due:
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self._spare = await self._launch()
