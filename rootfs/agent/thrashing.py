"""Notices when programs are so short of memory that they do little but read their code back in.

The kernel kills nobody while it can still drop a cached page, so that could last until the timeout.
"""

import os
import time

from agent import linux

_PRESSURE = "/proc/pressure/memory"
_ALARM = b"some 300000 1000000\0"
"""Wakes us when 0.3 s of a second has gone on waiting for memory."""
_SHARE, _PATIENCE = 0.5, 3.0
"""It is thrashing when this share of so many seconds has."""


def stalled_in(pressure_file: str) -> int:
    return int(linux.read_text(pressure_file).partition("total=")[2].split()[0])


class Watch:
    def __init__(self) -> None:
        """Poll `fd` for POLLPRI. It is -1 on a kernel without pressure stall information."""
        self._samples: list[tuple[float, int]] = []
        try:
            self.fd = os.open(_PRESSURE, os.O_RDWR | os.O_NONBLOCK)
            os.write(self.fd, _ALARM)
        except OSError:
            self.fd = -1

    def is_thrashing(self) -> bool:
        """Call at each alarm."""
        now, stalled = time.monotonic(), stalled_in(_PRESSURE)
        self._samples.append((now, stalled))
        older = [sample for sample in self._samples if now - sample[0] >= _PATIENCE]
        if not older:
            return False
        del self._samples[: len(older) - 1]
        then, before = older[-1]
        if (stalled - before) / 1e6 < _SHARE * (now - then):
            return False
        self._samples.clear()
        return True
