"""Finds the processes that a test has started."""

import ctypes
import os
from contextlib import suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans():
    """From now on, whatever we start stays among our descendants."""
    assert not ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants(pid):
    found = [pid]
    for parent in found:
        with suppress(OSError):
            for thread in Path(f"/proc/{parent}/task").iterdir():
                with suppress(OSError):
                    found += map(int, (thread / "children").read_text().split())
    return found[1:]


def command_of(pid):
    with suppress(OSError):
        return (
            Path(f"/proc/{pid}/cmdline").read_bytes().replace(b"\0", b" ").decode(errors="replace")
        )
    return ""


def name_of(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/comm").read_text(errors="replace").strip()
    return ""


def identity(pid):
    """Return what tells a live process from a later one with the same number, or None."""
    with suppress(OSError):
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        is_exiting = fields[0] in "ZX" or int(fields[6]) & 4
        return None if is_exiting else (pid, fields[19])
    return None


def snapshot(pid):
    return set(filter(None, map(identity, descendants(pid))))


def survivors(identities):
    return [
        f"{pid} {command_of(pid)}" for pid, start in identities if identity(pid) == (pid, start)
    ]


def signal(pid, number):
    with suppress(ProcessLookupError):
        os.kill(pid, number)
