"""One query or batch. It has a thread of its own, and the client's requests come by to look."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from gradebox.machine.machine import Machine, Process
from gradebox.storage.filestore import StoredFile

_TICK = 0.1


class Status(StrEnum):
    CONTINUED = "continued"
    WAITING_INPUT = "waiting-input"
    FINISHED = "finished"


class Fatal(Exception):
    """The session cannot go on."""


class Aborted(Exception):
    """The session is being restarted or destroyed."""


@dataclass
class Progress:
    status: Status = Status.CONTINUED
    step: str | None = None
    """In batch mode: build or exec."""
    exit_code: int | None = None
    is_password: bool = False
    files: list[StoredFile] = field(default_factory=list)


class Run:
    def __init__(self, run_id: str, machine: Machine, timeout: float, step: str | None) -> None:
        self.id = run_id
        self.progress = Progress(step=step)
        self.process: Process | None = None
        """What an interrupt is for."""
        self._machine, self._timeout = machine, timeout
        self._deadline = machine.deadline(timeout)
        self._changed = threading.Condition()
        self._has_news = self._aborted = False
        self._answer: str | None = None

    # For the run's own thread

    def wait(self, condition: Callable[[], object], seconds: float = float("inf")) -> bool:
        """Wait for something in the machine, within the run's time."""
        end = time.monotonic() + seconds
        while True:
            if self._aborted:
                raise Aborted
            if self._machine.wait_for(condition, min(_TICK, end - time.monotonic())):
                return True
            if self._deadline.has_passed():
                raise Fatal(f"the run took longer than {self._timeout:g} s")
            if time.monotonic() >= end:
                return False

    def _pause(self, is_over: Callable[[], object]) -> None:
        """Tell the client, and stop the clock while we wait for it."""
        started = time.monotonic()
        with self._changed:
            self._has_news = True
            self._changed.notify_all()
            while not (is_over() or self._aborted):
                self._changed.wait(_TICK)
        self._deadline.postpone(time.monotonic() - started)
        if self._aborted:
            raise Aborted

    def ask(self, is_password: bool, is_moot: Callable[[], object]) -> str | None:
        """Return the user's line, or None if the program has stopped waiting for it."""
        with self._changed:
            self.progress.status, self.progress.is_password = Status.WAITING_INPUT, is_password
            self._pause(lambda: self._answer is not None or is_moot())
            answer, self._answer = self._answer, None
            self.progress.status, self._has_news = Status.CONTINUED, False
        return answer

    def end_step(self, exit_code: int, next_step: str) -> None:
        """Return once the client has been told of this step."""
        with self._changed:
            self.progress.exit_code = exit_code
            self._pause(lambda: not self._has_news)
            self.progress.step = next_step

    def finish(self) -> None:
        with self._changed:
            self.progress.status, self._has_news = Status.FINISHED, True
            self._changed.notify_all()

    # For the client's requests

    def answer(self, line: str) -> None:
        with self._changed:
            self._answer, self._has_news = line, False
            self.progress.status = Status.CONTINUED
            self._changed.notify_all()

    def abort(self) -> None:
        with self._changed:
            self._aborted = True
            self._changed.notify_all()

    def report(self, seconds: float, with_progress: Callable[[Progress], object]) -> None:
        """Wait for news, and call `with_progress` while the run is held at that point."""
        with self._changed:
            self._changed.wait_for(lambda: self._has_news, seconds)
            with_progress(self.progress)
            if self._has_news and self.progress.status is Status.CONTINUED:
                self.progress.exit_code, self._has_news = None, False
                self._changed.notify_all()
