"""Keeps a plugin that fails or hangs from taking its caller with it."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from gradebox.hooks.plugin import Wait

log = logging.getLogger(__name__)
_Answer = TypeVar("_Answer")

TASK_PATIENCE, REPORT_PATIENCE = 30, 1


def guarded(name: str, call: Callable[[], _Answer], patience: float) -> _Answer | None:
    """Call into a plugin; None if it fails or hangs."""
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        return answer.result(patience)
    except (Exception, SystemExit) as error:
        log.warning("the plugin %s failed: %r", name, error)
        return None


def await_all(waits: dict[str, Wait], meanwhile: Callable[[], None]) -> None:
    started = time.monotonic()
    for name, wait in waits.items():
        while guarded(name, wait.is_over, TASK_PATIENCE) is False:
            if time.monotonic() - started > wait.timeout:
                break
            meanwhile()
            time.sleep(0.2)
