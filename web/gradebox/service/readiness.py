"""Tells systemd or start-stop-daemon how the start is going, by the sd_notify protocol."""

import os
import socket
from contextlib import suppress


def _send(message: str) -> None:
    if path := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.sendto(message.encode(), "\0" + path[1:] if path.startswith("@") else path)


def ready() -> None:
    _send("READY=1")


def failed() -> None:
    _send("ERRNO=22")
