"""Sends due notifications, each on a thread of its own.

Celery is not used here: its delayed messages wait in a worker's memory, and a few dead receivers
would fill its pool.
"""

import logging
import threading
import time
from collections import Counter

import redis

from gradebox.delivery import notification, sending
from gradebox.delivery.outbox import Outbox
from gradebox.settings import Settings
from gradebox.tasks.store import Store

log = logging.getLogger(__name__)


class Courier:
    def __init__(self, settings: Settings, store: Store, outbox: Outbox) -> None:
        self._settings, self._store, self._outbox = settings, store, outbox
        self._under_way: dict[str, str] = {}
        self._news = threading.Event()
        self._stopping = False
        self._fault = ""
        self._thread = threading.Thread(target=self._run, name="courier", daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def problem(self) -> str:
        return self._fault

    def wake(self) -> None:
        self._news.set()

    def _run(self) -> None:
        while True:
            self._news.clear()
            last_round, wait = self._stopping, 1.0
            try:
                wait, self._fault = self._send_out(), ""
            except (redis.ConnectionError, redis.TimeoutError):
                pass  # Health says so by itself.
            except Exception as error:
                if (fault := f"notifications cannot be sent: {error}") != self._fault:
                    log.warning("%s", fault)
                self._fault = fault
            if last_round:
                return
            self._news.wait(wait)

    def _send_out(self) -> float:
        """Start the deliveries that are due, and return the seconds until the next."""
        taken, wait = self._outbox.take(Counter(self._under_way.copy().values()))
        for task_id, receiver in taken.items():
            if task_id not in self._under_way:
                self._under_way[task_id] = receiver
                try:
                    threading.Thread(target=self._deliver, args=(task_id,), daemon=True).start()
                except RuntimeError:
                    del self._under_way[task_id]
                    raise
        return wait

    def _deliver(self, task_id: str) -> None:
        receiver = self._under_way[task_id]
        try:
            answer = self._send(task_id)
            state = self._outbox.settle(task_id, receiver, answer)
            log.info("task %s: %s from %s; delivery %s", task_id, answer.summary, receiver, state)
        except Exception as error:  # The delivery becomes due again when its lease ends.
            log.warning("task %s: delivery interrupted: %s", task_id, error)
        finally:
            del self._under_way[task_id]
            self.wake()

    def _send(self, task_id: str) -> sending.Answer:
        record, result = self._store.record(task_id), self._store.result(task_id)
        if not (record and result and record.task.notify):
            return sending.Answer("the result has expired", final=True)
        headers, body = notification.compose(record.task, result, self._settings.notify_secret)
        return sending.post(record.task.notify, headers, body, self._settings)

    def stop(self, seconds: float) -> None:
        """Give the last results a moment to go out. The rest go at the next start."""
        deadline = time.monotonic() + seconds
        self._stopping = True
        self.wake()
        self._thread.join(seconds)
        while self._under_way and time.monotonic() < deadline:
            time.sleep(0.02)
