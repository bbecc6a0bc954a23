"""gunicorn's threaded worker, changed in ways for which it has no public hook.

No other module touches gunicorn's insides. `check` says at start if they are not as we expect.
"""

import ctypes
import signal
import socket
import struct
import time
from contextlib import suppress
from types import FrameType
from typing import Any

import gunicorn
from gunicorn.http import unreader, wsgi
from gunicorn.workers import gthread
from gunicorn.workers.gthread import ThreadWorker

from gradebox.errors import GradeboxError
from gradebox.service.slow_clients import Pace, Readers

_SEND_TIMEOUT = 30
_LINGER = 5
_PR_SET_PDEATHSIG = 1


def check() -> None:
    replaced = {
        wsgi.Response: ["_response_forbids_content_length"],
        unreader.SocketUnreader: ["chunk"],
        gthread.TConn: ["init", "close"],
        ThreadWorker: ["handle", "handle_exit"],
    }
    for owner, names in replaced.items():
        if missing := [name for name in names if not hasattr(owner, name)]:
            raise GradeboxError(
                f"gunicorn {gunicorn.__version__} has no {owner.__name__}.{missing[0]}, which"
                " Gradebox replaces; run: pip install 'gunicorn==27.*'"
            )


class Worker(ThreadWorker):
    def init_process(self) -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        # Sorna's clients fail on a 204 without the Content-Length that gunicorn would drop.
        response: Any = wsgi.Response
        response._response_forbids_content_length = staticmethod(lambda status: False)
        self._readers = Readers()
        super().init_process()

    def handle(self, conn: Any) -> bool:
        if not conn.initialized:
            timeout = struct.pack("ll", _SEND_TIMEOUT, 0)
            conn.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, timeout)
            conn.init()
            conn.close = lambda graceful=False: conn.sock.close()  # Its own blocks the main loop.
        conn.parser.unreader.chunk = pace = Pace(self._readers, conn.sock)
        if super().handle(conn) and self.alive and not pace.has_ended:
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
