"""Keeps clients that are slow to send from holding all of the web process's threads."""

import select
import socket
import threading
import time
from contextlib import suppress

THREADS = 1024
PATIENCE = 10
"""Seconds that a request may keep us waiting, plus one for each MIN_RATE bytes."""
MIN_RATE = 16 << 10
_MOST_WAITING = THREADS // 4
_CHUNK = 1 << 16


class Readers:
    """The threads that wait for a client's bytes. If there are too many, the slowest must go."""

    def __init__(self) -> None:
        self._deadlines: dict[socket.socket, float] = {}
        self._lock = threading.Lock()

    def receive(self, sock: socket.socket, deadline: float) -> bytes:
        """Return b"" at the end, whether the client's or ours."""
        with suppress(BlockingIOError):
            return sock.recv(_CHUNK, socket.MSG_DONTWAIT)
        with self._lock:
            if len(self._deadlines) >= _MOST_WAITING:
                self._cut(min(self._deadlines, key=self._deadlines.__getitem__))
            self._deadlines[sock] = deadline
        poll = select.poll()
        poll.register(sock, select.POLLIN)
        ready = poll.poll(max(0, deadline - time.monotonic()) * 1000)
        with self._lock:
            self._deadlines.pop(sock, None)
        return sock.recv(_CHUNK) if ready else b""

    def _cut(self, sock: socket.socket) -> None:
        del self._deadlines[sock]
        with suppress(OSError):
            sock.shutdown(socket.SHUT_RDWR)

    def cut_all(self) -> None:
        with self._lock:
            for sock in list(self._deadlines):
                self._cut(sock)


class Pace:
    """Reads one request, within its allowance of waiting."""

    def __init__(self, readers: Readers, sock: socket.socket) -> None:
        self._readers, self._sock = readers, sock
        self._allowance: float = PATIENCE
        self.has_ended = False
        """If so, what comes later may be the rest of a body, and is not the next request."""

    def __call__(self, _size: int = 0) -> bytes:
        if self.has_ended:
            return b""
        started = time.monotonic()
        data = self._readers.receive(self._sock, started + self._allowance)
        earned = len(data) / MIN_RATE - (time.monotonic() - started)
        self._allowance = min(self._allowance + earned, 3 * PATIENCE)
        self.has_ended = not data
        return data
