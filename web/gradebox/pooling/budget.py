"""The host's one budget of machines and cores, shared by all of Gradebox's processes.

It is a file in which single bytes are locked, so whatever a dead process held is free at once.
"""

import fcntl
import math
import os
import socket
import struct
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from gradebox.settings import Settings

_FLOCK = struct.Struct("hhqqi4x")
_ROW = 2048
_SLOTS, _LASTING, _MUTEX, _CORES = (row * _ROW for row in range(4))
# A core's row has two halves: for machines that need the core to themselves, and for the others.
_HALF = _ROW // 2
# Whoever waits for a core holds a byte from here on, further up the later it came.
_LINE = 1 << 32
_RETRY = 0.02


class Claim:
    """Locks that are given up together."""

    def __init__(self, path: str, on_release: Callable[[], None]) -> None:
        self._fd = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        self._on_release = on_release
        self.core = -1
        self._flag: socket.socket | None = None
        self.is_exclusive = False
        """Others wait until it has left its core. Set this before `take_core`."""

    def _lock(self, command: int, kind: int, start: int, length: int = 1) -> tuple[int, ...]:
        request = _FLOCK.pack(kind, os.SEEK_SET, start, length, 0)
        return _FLOCK.unpack(fcntl.fcntl(self._fd, command, request))

    def take(self, start: int, count: int) -> bool:
        """Lock the first free byte of a range."""
        for position in range(start, start + count):
            try:
                self._lock(fcntl.F_OFD_SETLK, fcntl.F_WRLCK, position)
            except BlockingIOError:
                continue
            return True
        return False

    def held_by_others(self, start: int, length: int = _ROW) -> int:
        if length <= 0:
            return 0
        kind, _, found, *_ = self._lock(fcntl.F_OFD_GETLK, fcntl.F_WRLCK, start, length)
        if kind == fcntl.F_UNLCK:
            return 0
        after = self.held_by_others(found + 1, start + length - found - 1)
        return 1 + self.held_by_others(start, found - start) + after

    def take_core(self, cores: list[int], only_idle: bool = False) -> bool:
        """Move to the least busy core; the first of equals wins."""
        return self._move(cores, lambda _, anyone: not (only_idle and anyone))

    def take_own_core(self, cores: list[int]) -> bool:
        """Move to a core that no other exclusive claim has."""
        return self._move(cores, lambda exclusive, _: not exclusive)

    def _move(self, cores: list[int], has_room: Callable[[int, int], bool]) -> bool:
        self._lock(fcntl.F_OFD_SETLKW, fcntl.F_WRLCK, _MUTEX)
        try:
            loads = {core: self._load_on(core) for core in cores}
            best = min(cores, key=loads.__getitem__)
            if not has_room(*loads[best]):
                return False
            self.leave_core()
            equals = (core for core in cores if loads[core] == loads[best])
            self.core = best = next(filter(self._raise_flag, equals), best)
            return self.take(_CORES + best * _ROW + (0 if self.is_exclusive else _HALF), _HALF)
        finally:
            self._lock(fcntl.F_OFD_SETLK, fcntl.F_UNLCK, _MUTEX)

    def _raise_flag(self, core: int) -> bool:
        """Show services with another state_dir that the core is in use, unless one has done so."""
        flag = socket.socket(socket.AF_UNIX)
        try:
            flag.bind(f"\0gradebox-core-{core}")
        except OSError:
            flag.close()
            return False
        self._flag = flag
        return True

    def _load_on(self, core: int) -> tuple[int, int]:
        exclusive = self.held_by_others(_CORES + core * _ROW, _HALF)
        return exclusive, exclusive + self.held_by_others(_CORES + core * _ROW + _HALF, _HALF)

    @contextmanager
    def in_line(self) -> Iterator[Callable[[], bool]]:
        """Join those who wait for a core, in any process. The function tells if we are first."""
        place = time.monotonic_ns() // 1000
        while not self.take(_LINE + place, 1):
            place += 1
        try:
            yield (
                lambda: (
                    self._lock(fcntl.F_OFD_GETLK, fcntl.F_WRLCK, _LINE, place)[0] == fcntl.F_UNLCK
                )
            )
        finally:
            self._lock(fcntl.F_OFD_SETLK, fcntl.F_UNLCK, _LINE, 0)

    def shares_core(self) -> bool:
        return self.held_by_others(_CORES + self.core * _ROW) > 0

    def leave_core(self) -> None:
        if flag := self._flag:
            flag.close()
        self._lock(fcntl.F_OFD_SETLK, fcntl.F_UNLCK, _CORES, _LINE - _CORES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.leave_core()
        # A child between fork and exec shares the file, so closing alone could free it late.
        self._lock(fcntl.F_OFD_SETLK, fcntl.F_UNLCK, 0, 0)
        os.close(self._fd)
        self._on_release()


class Budget:
    def __init__(self, settings: Settings) -> None:
        settings.state.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._path = str(settings.state / "budget.lock")
        if os.geteuid() == 0:  # Root's `gradebox run` must not lock out the service's account.
            os.close(os.open(self._path, os.O_CREAT | os.O_NOFOLLOW, 0o600))
            os.lchown(self._path, settings.state.stat().st_uid, -1)
        self._freed = threading.Condition()
        self.slots = settings.max_instances
        self.lasting_slots = max(0, settings.max_instances - settings.reserved_instances)
        self.cores = sorted(os.sched_getaffinity(os.getpid()), reverse=True)

    def claim(self) -> Claim:
        return Claim(self._path, self._announce)

    def _announce(self) -> None:
        with self._freed:
            self._freed.notify_all()

    @contextmanager
    def slot(self, while_waiting: Callable[[], object], lasting: bool) -> Iterator[Claim]:
        """Wait for a slot, until `while_waiting` raises. A lasting one leaves grading its own."""
        with self.claim() as claim:
            if lasting:
                self._await(lambda: claim.take(_LASTING, self.lasting_slots), while_waiting)
            self._await(lambda: claim.take(_SLOTS, self.slots), while_waiting)
            yield claim

    def await_core(
        self, claim: Claim, while_waiting: Callable[[], object], patience: float = math.inf
    ) -> None:
        """Wait in turn for a core of its own. After `patience` seconds, share one."""
        claim.is_exclusive = True
        deadline = time.monotonic() + patience
        with claim.in_line() as is_first:

            def attempt() -> bool:
                if time.monotonic() > deadline:
                    return claim.take_core(self.cores)
                return is_first() and claim.take_own_core(self.cores)

            self._await(attempt, while_waiting)
        self._announce()

    def _await(self, attempt: Callable[[], bool], while_waiting: Callable[[], object]) -> None:
        while not attempt():
            while_waiting()
            with self._freed:
                self._freed.wait(_RETRY)  # Another process cannot wake us.

    def cores_from(self, first: int | None) -> list[int]:
        return sorted(self.cores, key=lambda core: core != first)

    def lasting_in_use(self) -> int:
        with self.claim() as claim:
            return claim.held_by_others(_LASTING)
