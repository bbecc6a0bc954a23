"""The Redis that the service runs for itself."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gradebox.service.process import Process
from gradebox.system import tools
from gradebox.system.children import Child

_SOCKET = "redis.sock"
_OPTIONS = {
    "port": "0",
    "unixsocket": _SOCKET,
    "unixsocketperm": "600",
    "appendonly": "yes",
    "appendfsync": "always",
    "save": "",
    "logfile": "redis.log",
    "loglevel": "warning",
}


@contextmanager
def private_redis(folder: Path) -> Iterator[tuple[Child, str]]:
    """Run Redis with its files in `folder`; yield it and its URL."""
    folder.mkdir(mode=0o700, exist_ok=True)
    options = [word for name, value in _OPTIONS.items() for word in (f"--{name}", value)]
    command = [tools.find("redis-server"), "--dir", str(folder), *options]
    fd = os.open(folder, os.O_PATH)
    try:
        # A socket's path has at most 107 bytes, and must get through two parsers of URLs.
        plain = re.fullmatch(r"[\w/.-]{1,90}", str(folder), re.ASCII)
        place = folder if plain else f"/proc/{os.getpid()}/fd/{fd}"
        with Child("redis-server", lambda: Process(command), grace=30) as child:
            yield child, f"unix://{place}/{_SOCKET}"
    finally:
        os.close(fd)
