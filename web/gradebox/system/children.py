"""A child process that is started again whenever it dies."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Protocol, Self

log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE, _SETTLED_AFTER = 0.1, 3.0, 5.0


class Running(Protocol):
    def wait(self) -> int:
        """Block until the process and its descendants are gone; return its exit status."""

    def ask_to_stop(self) -> None: ...

    def kill(self) -> None: ...


class Child:
    """Each has a thread of its own, which its process does not outlive."""

    def __init__(self, name: str, start: Callable[[], Running], grace: float = 5) -> None:
        self.name = name
        self._start, self._grace = start, grace
        self._running: Running | None = None
        self._lock = threading.RLock()  # A signal handler may take it too.
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_alive, name=name, daemon=True)
        self._is_replaced = False
        self.starts = self.deaths = 0

    @property
    def is_running(self) -> bool:
        return self._running is not None and not self._is_replaced

    def _keep_alive(self) -> None:
        pause, obstacle = _FIRST_PAUSE, ""
        while True:
            started = time.monotonic()
            try:
                with self._lock:
                    if self._stopping.is_set():
                        return
                    self.starts += 1
                    self._running = running = self._start()
                    self._is_replaced, obstacle = False, ""
                ending = f"ended with status {running.wait()}"
            except Exception as error:
                ending = f"could not be started ({error})"
            self._running = None
            if self._stopping.is_set():
                return
            if self._is_replaced:
                self._is_replaced = False
                continue
            self.deaths += 1
            settled = time.monotonic() - started > _SETTLED_AFTER
            pause = _FIRST_PAUSE if settled else min(2 * pause, _LONGEST_PAUSE)
            if ending != obstacle:
                log.warning("%s %s; starting it again", self.name, ending)
            obstacle = ending
            self._stopping.wait(pause)

    def restart(self) -> None:
        with self._lock:
            if running := self._running:
                self._is_replaced = True
                running.kill()

    def ask_to_stop(self) -> None:
        with self._lock:
            self._stopping.set()
            if running := self._running:
                running.ask_to_stop()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._stopping.is_set():  # To a worker, a second request means: stop at once.
            self.ask_to_stop()
        self._thread.join(self._grace)
        if running := self._running:
            running.kill()
        self._thread.join()
