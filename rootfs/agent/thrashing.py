"""Notices when programs are so short of memory that they do little but read their code back in.

The kernel kills nobody while it can still drop a cached page, so that could last until the timeout.
"""

import os
import time
from typing import NamedTuple

from agent import linux, system

_PRESSURE = "/proc/pressure/memory"
_ALARM = b"some 20000 1000000\0"
"""Wakes us when 20 ms of a second have gone on waiting for memory."""
_PATIENCE = 3.0
_STALLED_SHARE = 0.5
_REREAD_RATE = 64 * 2**20
"""Bytes a second. Pages that are read ahead cost time too, but the kernel counts no stall."""


def stalled_in(pressure_file: str) -> int:
    return int(linux.read_text(pressure_file).partition("total=")[2].split()[0])


def _figure(file: str, name: str) -> int:
    return int(linux.read_text(file).partition(name)[2].split(maxsplit=1)[0])


def _is_cramped() -> bool:
    """A program that rereads a large file with memory to spare is slow, and no more."""
    total, free = (_figure("/proc/meminfo", name) for name in ("MemTotal:", "MemAvailable:"))
    return free < min(64 * 1024, total // 8)


class _Sample(NamedTuple):
    time: float
    running: float
    stalled: float
    reread: int

    @classmethod
    def take(cls) -> "_Sample":
        now = time.monotonic()
        reread = _figure("/proc/vmstat", "workingset_refault_file") * os.sysconf("SC_PAGE_SIZE")
        return cls(now, now - system.waited_ns() / 1e9, stalled_in(_PRESSURE) / 1e6, reread)


class Watch:
    def __init__(self) -> None:
        """Poll `fd` for POLLPRI. It is -1 on a kernel without pressure stall information."""
        self._samples: list[_Sample] = []
        try:
            self.fd = os.open(_PRESSURE, os.O_RDWR | os.O_NONBLOCK)
            os.write(self.fd, _ALARM)
        except OSError:
            self.fd = -1

    def is_thrashing(self) -> bool:
        """Call at each alarm."""
        now = _Sample.take()
        self._samples.append(now)
        older = [sample for sample in self._samples if now.running - sample.running >= _PATIENCE]
        if not older:
            return False
        del self._samples[: len(older) - 1]
        then = older[-1]
        stalls = now.stalled - then.stalled >= _STALLED_SHARE * (now.time - then.time)
        rereads = now.reread - then.reread >= _REREAD_RATE * (now.running - then.running)
        if not (stalls or (rereads and _is_cramped())):
            return False
        self._samples.clear()
        return True
