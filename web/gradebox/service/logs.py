"""Where the service's processes log."""

import logging
import logging.handlers
import os
from contextlib import suppress

from gradebox.settings import Settings, SettingsError

_redirected: dict[int, str] = {}
"""The files that standard output and standard error go to."""


def start(settings: Settings, process: str) -> None:
    for fd in (1, 2):
        with suppress(OSError):
            if os.path.isfile(name := os.readlink(f"/proc/self/fd/{fd}")):
                _redirected[fd] = name
    logging.raiseExceptions = False  # A full disk is no reason for a traceback with each line.
    handler: logging.Handler = logging.StreamHandler()
    if path := settings.app_log_file:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            handler = logging.handlers.WatchedFileHandler(path)
        except OSError as error:
            raise SettingsError(f"app_log_file: cannot write {path}: {error.strerror}") from None
    layout = f"%(asctime)s %(levelname)s {process}: %(message)s"
    logging.basicConfig(level=logging.INFO, format=layout, handlers=[handler], force=True)
    for library in ("celery", "kombu"):
        logging.getLogger(library).setLevel(logging.ERROR)


def reopen() -> None:
    """Write to the files that have our logs' names now. app_log_file does that by itself."""
    for fd, name in _redirected.items():
        with suppress(OSError):
            if os.path.samestat(os.stat(name), os.fstat(fd)):
                continue
        try:
            new = os.open(name, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o640)
        except OSError as error:
            logging.warning("cannot reopen the log %s: %s", name, error.strerror)
            continue
        os.dup2(new, fd)
        os.close(new)
