"""Takes the tasks that a worker is given from their claim to their stored result."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import redis

from gradebox.errors import GradeboxError
from gradebox.settings import Settings
from gradebox.tasks.grading import Grader
from gradebox.tasks.live import Abandoned, Reporter
from gradebox.tasks.records import Claimed, WorkerReport
from gradebox.tasks.store import Store
from gradebox.tasks.task import Reason, Result

log = logging.getLogger(__name__)

_MAX_FAULTS = 100


class Runner:
    def __init__(
        self,
        name: str,
        settings: Settings,
        connection: redis.Redis,
        store: Store,
        grader: Grader,
        on_result: Callable[[], None],
    ) -> None:
        self._name, self._settings, self._redis = name, settings, connection
        self._store, self._grader, self._on_result = store, grader, on_result
        self._running: set[str] = set()
        self._faults: dict[str, str] = {}
        """What last went wrong with a task here. The newest few are kept."""
        self._lock = threading.Lock()
        self.accepting = True
        self.stopped = False
        """Set before the machines are killed: their tasks are then handed back, not failed."""

    @property
    def is_idle(self) -> bool:
        return not self._running

    def run(self, task_id: str) -> None:
        """Grade a task if it is ours and not begun. It is harmless to call this twice."""
        with self._lock:
            if task_id in self._running or not self.accepting:
                return
            self._running.add(task_id)
        again = False
        try:
            if claimed := self._store.claim(task_id, self._name):
                again = not self._attempt(claimed)
        except redis.RedisError as error:  # The next report finds the task, and requeues it.
            log.warning("task %s: Redis failed: %s", task_id, error)
        finally:
            self._running.discard(task_id)
        if again:
            with suppress(redis.RedisError):
                self._store.retry(task_id, self._name)

    def _attempt(self, claimed: Claimed) -> bool:
        """Return False if the task has to run again."""
        task, most = claimed.task, self._settings.max_attempts
        log.info("task %s: attempt %d on the image %s", task.id, claimed.attempt, task.image)
        try:
            if claimed.attempt > most:
                raise GradeboxError("the worker was lost")
            result = self._grader.grade(
                task,
                lambda: self._store.archive(task.id, claimed.chunks),
                Reporter(self._redis, task.id, self._name),
                # The last attempt does without plugins, in case one of them is at fault.
                plugins=claimed.attempt < most or most == 1,
            )
        except Abandoned:
            log.info("task %s: cancelled, or given to another worker", task.id)
            return True
        except redis.RedisError:
            raise
        except Exception as error:
            if self.stopped:
                return True
            log.warning(
                "task %s: %s", task.id, error, exc_info=not isinstance(error, GradeboxError)
            )
            if claimed.attempt < most:
                self._faults = dict([*self._faults.items()][-_MAX_FAULTS:]) | {task.id: str(error)}
                time.sleep(0.1 * claimed.attempt)
                return False
            causes = "; then ".join(
                dict.fromkeys((self._faults.get(task.id, str(error)), str(error)))
            )
            result = Result.failure(
                Reason.SANDBOX_ERROR, f"gave up after {most} attempts: {causes}"
            )
        self._finish(task.id, result)
        return True

    def _finish(self, task_id: str, result: Result) -> None:
        while not self.stopped:
            try:
                self._store.finish(task_id, result)
            except redis.RedisError as error:
                log.warning("task %s: cannot store the result yet: %s", task_id, error)
                time.sleep(1)
            else:
                self._on_result()
                log.info("task %s: %s", task_id, result.summary)
                return

    def report(self, report: WorkerReport) -> None:
        """Renew the lease, and pick up what Celery did not bring."""
        with self._lock:  # No task is claimed between the list and its use.
            overdue, stranded = self._store.report(self._name, report, self._running.copy())
        for task_id in overdue:
            threading.Thread(target=self.run, args=(task_id,), daemon=True).start()
        for task_id, image in stranded.items():
            problem = f"no worker has the image {image} any more"
            self._finish(task_id, Result.failure(Reason.SANDBOX_ERROR, problem))
