"""What visits take from the computer: open files in the server, and memory in their processes."""

import sys
from contextlib import suppress

import psutil

GB = 2**30
VISIT_MEMORY = 4.0  # GB; docs/deploying.md says what the largest uploads take

# A visit has seven ZeroMQ sockets, of two files each on Linux and three elsewhere. Its browser
# keeps up to seven connections, and a page that is connecting needs a few more sockets.
FILES_PER_VISIT = 26 if sys.platform == "linux" else 36
_OWN_FILES = 64  # for the server itself, the spare visit, and those who are turned away


def files_needed(visitors: int) -> int:
    return _OWN_FILES + FILES_PER_VISIT * visitors


def make_room_for(visitors: int) -> int:
    """Raise the limit of open files as far as is allowed. Returns how many visitors it holds."""
    if sys.platform == "win32":
        return visitors
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return visitors
    wanted = 2 * files_needed(visitors)
    wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    while soft < wanted:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
        except (OSError, ValueError):  # macOS has a ceiling below the hard limit that it reports.
            wanted = wanted * 3 // 4
    return max(0, min(visitors, (soft - _OWN_FILES) // FILES_PER_VISIT))


def family(pid: int) -> list[psutil.Process]:
    """A process and those below it. On Windows, a virtual environment's Python is a launcher."""
    try:
        process = psutil.Process(pid)
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def memory(processes: list[psutil.Process]) -> int:
    """Their resident bytes."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
