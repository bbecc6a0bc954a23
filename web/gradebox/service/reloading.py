"""SIGHUP: every process reopens its log, and takes on the keys and allow-lists as they are now.

The supervisor alone reads the settings. It posts them on a board, a file in memory that its
children watch, since a signal would make gunicorn restart and end every session.
"""

import os
import pickle
import threading
import time
from functools import reduce
from typing import Any

from gradebox.service import logs
from gradebox.settings import Settings

RELOADED = (
    "api_keys",
    "allow_anonymous",
    "notify_secret",
    "notify_allowed_hosts",
    "network.allowed_hosts",
    "network.hosts",
    "kernels.keypairs",
    "judge.src_prefixes",
)
_LOOK_EVERY = 0.2
TAKES_EFFECT_IN = 2 * _LOOK_EVERY


def adopt(settings: Settings, new: Settings) -> None:
    """Change `settings` in place. It is the one object that all parts of a process read."""
    for name in RELOADED:
        section, _, field = name.rpartition(".")
        value: Any = reduce(getattr, name.split("."), new)
        if section:
            value = getattr(settings, section).model_copy(update={field: value})
        vars(settings)[section or field] = value


def needing_a_restart(settings: Settings, new: Settings) -> list[str]:
    adopted = settings.model_copy()
    adopt(adopted, new)
    return [name for name, value in new if value != getattr(adopted, name)]


class Board:
    def __init__(self, fd: int | None = None) -> None:
        self.fd = os.memfd_create("board") if fd is None else fd
        self._seen = b""

    def post(self, settings: Settings) -> None:
        os.pwrite(self.fd, pickle.dumps((time.time_ns(), settings)), 0)

    def follow(self, settings: Settings) -> None:
        self._look(settings)
        threading.Thread(target=self._watch, args=(settings,), name="board", daemon=True).start()

    def _watch(self, settings: Settings) -> None:
        while True:
            time.sleep(_LOOK_EVERY)
            self._look(settings)

    def _read(self) -> bytes:
        return os.pread(self.fd, os.fstat(self.fd).st_size, 0)

    def _look(self, settings: Settings) -> None:
        if (posted := self._read()) != self._seen:
            time.sleep(0.01)
            if posted == self._read():  # It was not being written.
                self._seen = posted
                logs.reopen()
                adopt(settings, pickle.loads(posted)[1])
