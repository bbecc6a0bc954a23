"""gunicorn's threaded worker, made proof against clients that are slow to send or to hang up."""

import ctypes
import select
import signal
import socket
import struct
import threading
import time
from contextlib import suppress
from types import FrameType
from typing import Any

from gunicorn.http import wsgi
from gunicorn.workers.gthread import ThreadWorker

THREADS = 1024
PATIENCE = 10
"""Seconds that a request may keep us waiting, plus one for each MIN_RATE bytes."""
MIN_RATE = 16 << 10
_MOST_WAITING = THREADS // 4
_SEND_TIMEOUT = 30
_LINGER = 5
_CHUNK = 1 << 16
_PR_SET_PDEATHSIG = 1


class _Readers:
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


class _Pace:
    """Reads one request, within its allowance of waiting."""

    def __init__(self, readers: _Readers, sock: socket.socket) -> None:
        self._readers, self._sock = readers, sock
        self._allowance: float = PATIENCE

    def __call__(self, _size: int = 0) -> bytes:
        started = time.monotonic()
        data = self._readers.receive(self._sock, started + self._allowance)
        earned = len(data) / MIN_RATE - (time.monotonic() - started)
        self._allowance = min(self._allowance + earned, 3 * PATIENCE)
        return data


class Worker(ThreadWorker):
    def init_process(self) -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # Sorna's clients fail on a 204 without the Content-Length that gunicorn would drop.
        response: Any = wsgi.Response
        response._response_forbids_content_length = staticmethod(lambda status: False)
        self._readers = _Readers()
        super().init_process()

    def handle(self, conn: Any) -> bool:
        if not conn.initialized:
            timeout = struct.pack("ll", _SEND_TIMEOUT, 0)
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, timeout)
            conn.init()
            conn.close = lambda graceful=False: conn.sock.close()  # Its own blocks the main loop.
        conn.parser.unreader.chunk = _Pace(self._readers, conn.sock)
        if super().handle(conn) and self.alive:
            return True
        self._linger(conn.sock)
        return False

    def _linger(self, sock: socket.socket) -> None:
        """Closing on unread bytes would reset the connection, and lose a refusal on its way."""
        deadline = time.monotonic() + _LINGER
        with suppress(OSError):
            sock.shutdown(socket.SHUT_WR)
            while self.alive and time.monotonic() < deadline:
                if not self._readers.receive(sock, deadline):
                    return

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        super().handle_exit(sig, frame)
        self.method_queue.defer(self._wind_down)

    def _wind_down(self) -> None:
        app: Any = self.wsgi
        app.extensions["gradebox"].stopping.set()
        self._readers.cut_all()
        for conn in self.keepalived_conns:
            conn.timeout = 0

    def run(self) -> None:
        app: Any = self.wsgi
        with app.extensions["gradebox"].resources:
            super().run()
