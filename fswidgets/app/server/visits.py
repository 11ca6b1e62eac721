"""The server's kernels: one a visit, each known only to the browser that it was started for."""

import asyncio
import os
import secrets
import shutil
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil
import zmq
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

from fswidgets.app.server import processes, resources

ROOT = "fswidgets-app"  # the id of the widget that fills the page

GRACE_SECONDS = 600  # for which the visit of a closed tab can be resumed
CROWDED_SECONDS = 60  # after which a visit without a page gives way, if the server is full

_SPARE_SECONDS = 8  # leaves the processor to the newest visitor's first screen
_SWEEP_SECONDS = 1
_WEIGH_SECONDS = 0.1  # between two looks at the visits' memory
_LONGEST_FOLDER = 60  # the path of a Unix socket has about 100 characters at most
_ENDINGS_KEPT = 1000

# The garbage collector would go through all the libraries again and again, and stall gestures.
_INSTALL = """
import gc
gc.disable()
from fswidgets.app.screens.shell import install
gc.freeze()
gc.enable()
install({root!r}, {start!r})
"""

_IDLE = "This visit has ended, because it was idle for too long."
_CLOSED = "This visit has ended, because its tab was closed for too long."
_CROWDED = "This visit has ended: its page was away, and another visitor needed the place."
_STOPPED = "This visit has ended, because the app was stopped."
_TOO_LARGE = (
    "This visit has ended, because it needed more than the {limit:g} GB of memory that each visit "
    "may use. Work that was not saved is lost. Try a table with fewer rows or columns, or ask "
    "whoever runs the app to raise --visit-memory."
)
_CRASHED = (
    "This visit has crashed: {cause}. It may have run out of memory. "
    "Work that was not saved is lost."
)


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
    family: list[psutil.Process]  # the processes whose memory is its own
    owner: str | None = None  # nobody, while it is the spare
    ready: asyncio.Event = field(default_factory=asyncio.Event)
    uploading: bool = False
    ending: str | None = None  # a sentence for the visitor, once it is over
    page: int = 0  # counts the pages that have shown it; only the latest may go on
    lines: set[Callable[[], Any]] = field(default_factory=set)  # each closes an open connection
    seen: float = 0.0  # when it last had a page
    closed: bool = False  # whether that page said that it was leaving

    @property
    def away(self) -> float:
        """For how many seconds it has had no page."""
        return 0.0 if self.lines else time.monotonic() - self.seen

    def turn_page(self) -> None:
        """A new page takes over from the one before, which may be in another tab."""
        self.hang_up()
        self.page, self.seen, self.closed = self.page + 1, time.monotonic(), False

    def hang_up(self) -> None:
        while self.lines:
            self.lines.pop()()

    def release(self, line: Callable[[], Any]) -> None:
        self.lines.discard(line)
        self.seen = time.monotonic()


class Visits(AsyncMappingKernelManager):
    """Keeps one kernel ready for the next visitor, and ends those that are left, idle or dead."""

    def configure(
        self, start: dict[str, Any], *, idle_seconds: float, most: int, memory: float
    ) -> None:
        """`start` is what each visit opens on, and `memory` the GB that it may use.

        For `idle_seconds` and `memory`, 0 means no limit.
        """
        self._start, self._idle_seconds, self._most = start, idle_seconds, most
        self.context.set(zmq.MAX_SOCKETS, max(1023, resources.files_needed(most)))
        self._visits: dict[str, Visit] = {}
        self._ended: deque[Visit] = deque(maxlen=_ENDINGS_KEPT)  # for their pages to ask why
        self._turn = asyncio.Lock()
        self._spare: Visit | None = None
        self._spare_due = 0.0
        self._sweeper = asyncio.create_task(self._sweep())
        self._weigher = asyncio.create_task(self._weigh(memory))

    def _kernel(self, visit: Visit) -> Any:
        return self.get_kernel(visit.id)

    def _temporary(self, kernel_id: str) -> Path:
        """Whatever a library writes to a temporary file goes here, and ends with the visit."""
        return Path(self.connection_dir, kernel_id)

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
            visit = spare if spare is not None and spare.ending is None else await self._launch()
            visit.owner, visit.seen = owner, time.monotonic()
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self.touch(visit)
            return visit

    def find(self, kernel_id: str, owner: str) -> Visit | None:
        """This browser's visit, which may be over."""
        known = (*self._visits.values(), *self._ended)
        return next((one for one in known if (one.id, one.owner) == (kernel_id, owner)), None)

    def touch(self, visit: Visit) -> None:
        self._kernel(visit).last_activity = datetime.now(UTC)

    def deliver(self, visit: Visit, name: str, content: bytes | bytearray) -> None:
        """Hand an upload to the visit's screen. It never touches the disk."""
        message = {"comm_id": ROOT, "data": {"method": "custom", "content": {"name": name}}}
        session = self._kernel(visit).session
        session.send(visit.shell, "comm_msg", message, buffers=[content])

    async def _end(self, visit: Visit, why: str) -> None:
        if self._visits.pop(visit.id, None) is not None:
            visit.ending = visit.ending or why
            self._ended.append(visit)
            visit.hang_up()
            self._spare = None if visit is self._spare else self._spare
            visit.ready.set()
            visit.shell.close()
            try:
                await self.shutdown_kernel(visit.id, now=True)
            finally:
                shutil.rmtree(self._temporary(visit.id), ignore_errors=True)

    async def close(self) -> None:
        async with self._turn:
            self._sweeper.cancel()
            self._weigher.cancel()
            await asyncio.gather(*[self._end(one, _STOPPED) for one in self._visits.values()])

    async def _launch(self) -> Visit:
        kernel_id = secrets.token_hex(8)
        temporary = self._temporary(kernel_id)
        settings = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))
        settings["VOILA_KERNEL_ID"] = kernel_id  # as Voilà sets it: this is no notebook
        try:
            temporary.mkdir()
            # In the private folder, because IPython drops its working folder from sys.path.
            await self.start_kernel(kernel_id=kernel_id, cwd=self.connection_dir, env=settings)
        except Exception as error:
            shutil.rmtree(temporary, ignore_errors=True)
            raise self._report(f"{type(error).__name__}: {error}") from error
        kernel: Any = self.get_kernel(kernel_id)
        pid = kernel.provisioner.pid
        visit = Visit(kernel_id, kernel.connect_shell(), resources.family(pid))
        self._visits[kernel_id] = visit

        def replied(frames: list[bytes]) -> None:
            reply = kernel.session.deserialize(kernel.session.feed_identities(frames)[1])["content"]
            if reply["status"] != "ok":
                self._fail(visit, f"{reply['ename']}: {reply['evalue']}", *reply["traceback"])
            elif visit.id in self._visits:
                self.touch(visit)  # The wait for it was no idleness.
                visit.family = resources.family(pid)
            visit.ready.set()

        visit.shell.on_recv(replied)
        code = _INSTALL.format(root=ROOT, start=self._start)
        request = {"code": processes.IMPORT + code, "silent": True}
        kernel.session.send(visit.shell, "execute_request", request)
        return visit

    def _fail(self, visit: Visit, cause: str, *details: str) -> None:
        """The next sweep ends the visit."""
        visit.ending = str(self._report(cause, *details))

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
        """When the server is full, a visit without a page gives way: first one that was closed."""
        if len(self._taken()) < self._most:
            return True
        absent = [visit for visit in self._taken() if visit.away > CROWDED_SECONDS]
        if absent:
            await self._end(max(absent, key=lambda visit: (visit.closed, visit.away)), _CROWDED)
        return bool(absent)

    async def _weigh(self, limit: float) -> None:
        """Stop a visit that outgrows `limit`, without waiting for a turn. A sweep then ends it."""
        while limit:
            for visit in self._taken():
                if visit.ending is None and resources.memory(visit.family) > limit * resources.GB:
                    visit.ending = _TOO_LARGE.format(limit=limit)
                    resources.kill(visit.family)
                    self.log.error("A visit was ended: it passed --visit-memory, %g GB.", limit)
            await asyncio.sleep(_WEIGH_SECONDS)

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
            if why := await self._reason_to_end(visit):
                await self._end(visit, why)
        if self._spare is None and asyncio.get_running_loop().time() >= self._spare_due:
            self._spare_due = asyncio.get_running_loop().time() + _SPARE_SECONDS
            self._spare = await self._launch()

    async def _reason_to_end(self, visit: Visit) -> str | None:
        status = await self._kernel(visit).provisioner.poll()
        if visit.ending is not None:
            return visit.ending
        if status is not None:
            cause = f"Python process ended with status {status}"
            if not visit.ready.is_set():
                self._fail(visit, f"Its {cause}")
                return visit.ending
            self.log.error("A visit has crashed: its %s.", cause)
            return _CRASHED.format(cause=f"its {cause}")
        if visit.closed and visit.away > GRACE_SECONDS:
            return _CLOSED
        in_use = visit.owner is not None and visit.ready.is_set()
        return _IDLE if in_use and 0 < self._idle_seconds < self._idle(visit) else None
