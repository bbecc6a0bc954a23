"""A program and its descendants, limited and measured by a cgroup."""

from __future__ import annotations

import errno
import os
import signal
import time
from contextlib import suppress

from agent import linux, system, thrashing
from agent.box import Box
from agent.launch import launch
from agent.tree import Tree

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CPU_PERIOD_US = 100_000
_READ_CALL = {"x86_64": "0", "aarch64": "63"}[os.uname().machine]


def _machines_trap_ns() -> int:
    """A partner's traps hold a program up as its own do."""
    return system.trap_ns(linux.reread_text("/cgroup/cpu.stat").split())


class Process:
    def __init__(self, number: int, command: dict[str, Any], fds: list[int], place: Box | Tree):
        self._cgroup = f"/cgroup/{number}"
        self._limits: dict[str, Any] = command["limits"]
        self._stretch: float = command["stretch"]
        self._timed_out = self._starved = False
        self.outputs = place.outputs if isinstance(place, Box) else []
        self._has_disk = not isinstance(place, Box)
        self._make_cgroup()
        self._waited_before, self._traps_before = system.waited_ns(), _machines_trap_ns()
        self.pid, self._started, self._error = launch(command, fds, self._cgroup, place)

    def _make_cgroup(self) -> None:
        os.mkdir(self._cgroup)
        memory, rate = self._limits["memory"], self._limits["cpu_rate"]
        self._set("memory.max", system.memory_for_programs() if memory is None else memory)
        self._set("pids.max", self._limits["processes"])
        if rate:
            self._set("cpu.max", f"{max(1000, round(rate * _CPU_PERIOD_US))} {_CPU_PERIOD_US}")

    def _set(self, name: str, value: object) -> None:
        linux.write_text(f"{self._cgroup}/{name}", str(value))

    def _get(self, name: str, key: str = "") -> int:
        words = linux.read_text(f"{self._cgroup}/{name}").split()
        return int(words[words.index(key) + 1 if key else 0])

    def enforce_time(self) -> float | None:
        """Kill a program that is over its time; return the seconds until it could be."""
        left = []
        if self._limits["cpu_time"] is not None:
            left.append(self._cpu_time_left(self._limits["cpu_time"]))
        if self._limits["wall_time"] is not None:
            left.append(self._wall_time_left(self._limits["wall_time"]))
        if not left or self._timed_out:
            return None
        if min(left) < 0:
            self._timed_out = True
            self.kill()
            return None
        return float(min(left)) + 0.001

    def _cpu_time_left(self, limit: float) -> float:
        """With one core, it has used no more than has passed."""
        left = limit - (time.monotonic_ns() - self._started) / 1e9
        return left if left > 0 else limit - self._cpu_ns() / 1e9

    def _wall_time_left(self, limit: float) -> float:
        """The wait for the core, and any measured cost of traps, come back, up to the stretch."""
        if (left := limit - (time.monotonic_ns() - self._started) / 1e9) > 0:
            return left
        lost = self._waited() + _machines_trap_ns() - self._traps_before
        return left + min(lost / 1e9, limit * (self._stretch - 1))

    def _cpu_ns(self) -> int:
        words = linux.read_text(f"{self._cgroup}/cpu.stat").split()
        return max(0, int(words[words.index("usage_usec") + 1]) * 1000 - system.trap_ns(words))

    def _waited(self) -> int:
        return system.waited_ns() - self._waited_before

    def stalled(self) -> int:
        """Return how many microseconds it has lost for lack of memory."""
        return thrashing.stalled_in(f"{self._cgroup}/memory.pressure")

    def kill_largest(self) -> None:
        """Do what the kernel does when memory has run out altogether."""
        scores = {}
        for pid in linux.read_text(f"{self._cgroup}/cgroup.procs").split():
            with suppress(OSError):
                scores[int(pid)] = int(linux.read_text(f"/proc/{pid}/oom_score"))
        with suppress(ProcessLookupError, ValueError):
            os.kill(max(scores, key=scores.__getitem__), signal.SIGKILL)
            self._starved = True

    def kill(self) -> None:
        self._set("cgroup.kill", 1)

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def usage(self) -> dict[str, int]:
        return {
            "cpu_ns": self._cpu_ns(),
            "wall_ns": time.monotonic_ns() - self._started,
            "memory": self._get("memory.peak"),
            "processes": self._get("pids.peak"),
            "waited_ns": self._waited(),
        }

    def is_reading(self, fd: int) -> bool:
        """Tell whether a thread is blocked in reading the pipe that `fd` belongs to."""
        pipe = os.fstat(fd).st_ino
        for thread in linux.read_text(f"{self._cgroup}/cgroup.threads").split():
            with suppress(OSError, ValueError):
                call, source = linux.read_text(f"/proc/{thread}/syscall").split()[:2]
                if (
                    call == _READ_CALL
                    and os.stat(f"/proc/{thread}/fd/{int(source, 16)}")[1] == pipe
                ):
                    return True
        return False

    def finish(self, wait_status: int) -> dict[str, object]:
        """End what the program left running, and report on it."""
        usage = self.usage()
        # A program that runs out while it starts is not killed, but refused.
        lacked_memory = self._get("memory.events", "oom" if self._error else "oom_kill") > 0
        is_crowded = usage["processes"] >= self._limits["processes"]
        report = {
            "code": os.waitstatus_to_exitcode(wait_status),
            "error": self._error,
            "usage": usage,
            "timed_out": self._timed_out,
            "out_of_memory": self._starved or lacked_memory,
            "out_of_processes": is_crowded and self._get("pids.events", "max") > 0,
            "disk_full": self._has_disk and system.disk_is_full(),
        }
        while not self._remove_cgroup():
            self.kill()
            time.sleep(0.001)
        return report

    def _remove_cgroup(self) -> bool:
        try:
            os.rmdir(self._cgroup)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            return False
        return True
