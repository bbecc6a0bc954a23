"""What a worker finds of itself under state_dir."""

import re
import secrets
import socket
from pathlib import Path

from gradebox.settings import Settings
from gradebox.system import durable


def worker_name(settings: Settings) -> str:
    """It outlasts a restart, so that the worker finds its own tasks again at once."""
    path = settings.state / "worker-id"
    if not path.exists():
        durable.write_atomically(path, secrets.token_hex(4))
    return re.sub(r"[^\w.-]", "", f"{socket.gethostname()}-{path.read_text()}")


def drain_mark(settings: Settings) -> Path:
    """While this file is there, the worker takes no new task."""
    return settings.state / "drain"
