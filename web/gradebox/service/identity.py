"""A worker's name. It outlasts a restart, so that the worker finds its own tasks again at once."""

import re
import secrets
import socket

from gradebox.settings import Settings
from gradebox.system import durable


def worker_name(settings: Settings) -> str:
    path = settings.state / "worker-id"
    if not path.exists():
        durable.write_atomically(path, secrets.token_hex(4))
    return re.sub(r"[^\w.-]", "", f"{socket.gethostname()}-{path.read_text()}")
