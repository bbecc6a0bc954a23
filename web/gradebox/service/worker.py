"""The worker process."""

import logging
import signal
import socket
import threading
import time
from contextlib import suppress
from typing import Any

import redis
from celery.worker import WorkController

from gradebox.backend import Backend
from gradebox.delivery.courier import Courier
from gradebox.errors import GradeboxError
from gradebox.network.proxy import Proxy, running_proxy
from gradebox.pooling.host import Host
from gradebox.service.identity import worker_name
from gradebox.settings import Settings
from gradebox.tasks.broker import GRADE, PLUGIN_WORK
from gradebox.tasks.grading import Grader
from gradebox.tasks.records import WorkerReport
from gradebox.tasks.runner import Runner

log = logging.getLogger(__name__)

_REPORT_EVERY = 2.0
_TICK = 0.1
_LAST_DELIVERIES = 3
_MAX_HELD_BACK = 100
"""How many tasks that wait for a plugin leave their slots to others."""
_PLUGIN_THREADS = 8


def run(settings: Settings) -> None:
    backend = Backend(settings)
    with (
        running_proxy(settings) as proxy,
        Host(settings, proxy) as host,
        Grader(host, backend.plugins, settings.warm_instances) as grader,
    ):
        _Worker(backend, host, grader, proxy).run()


class _Worker:
    def __init__(self, backend: Backend, host: Host, grader: Grader, proxy: Proxy | None) -> None:
        self._backend, self._host, self._grader, self._proxy = backend, host, grader, proxy
        self._settings = settings = host.settings
        self._name = worker_name(settings)
        self._courier = Courier(settings, backend.store, backend.outbox)
        self._runner = Runner(
            self._name, settings, backend.redis, backend.store, grader, self._courier.wake
        )
        self._signals = 0
        self._reported = 0.0
        self._reported_slots = -1
        self._redis_is_away = False

    def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        consumer = threading.Thread(target=self._consume, name="celery", daemon=True)
        consumer.start()
        while not self._signals:
            if not consumer.is_alive():
                raise GradeboxError("Celery has stopped")
            self._tend()
        self._drain()

    def _on_signal(self, *_: object) -> None:
        self._signals += 1

    def _consume(self) -> None:
        app = self._backend.broker.app

        @app.task(name=GRADE)
        def grade(task_id: str) -> None:
            self._runner.run(task_id)

        @app.task(name=PLUGIN_WORK)
        def work_for(plugin: str) -> None:
            self._backend.plugins.work(plugin, self._grader)
            self._reported = 0.0  # The plugin's status has changed.

        threads = 2 * self._settings.max_instances + _MAX_HELD_BACK + _PLUGIN_THREADS
        alone = ("without_gossip", "without_heartbeat", "without_mingle")
        options: dict[str, Any] = dict.fromkeys(alone, True)
        WorkController(
            app=app, pool_cls="threads", concurrency=threads, queues=[self._name], **options
        ).start()

    def _drain(self) -> None:
        self._runner.accepting = False
        deadline = time.monotonic() + self._settings.shutdown_grace
        while not self._runner.is_idle and self._signals < 2 and time.monotonic() < deadline:
            self._tend()
        self._runner.stopped = True
        with suppress(redis.RedisError):
            self._backend.store.leave(self._name)
        self._courier.stop(_LAST_DELIVERIES)

    def _tend(self) -> None:
        budget = self._host.budget
        lent = min(len(self._grader.held_back), _MAX_HELD_BACK)
        slots = budget.slots - budget.lasting_in_use() + lent if self._runner.accepting else 0
        if slots != self._reported_slots or time.monotonic() - self._reported > _REPORT_EVERY:
            self._reported, self._reported_slots = time.monotonic(), slots
            self._report(slots)
        time.sleep(_TICK)

    def _report(self, slots: int) -> None:
        plugins = self._backend.plugins
        try:
            self._runner.report(self._describe(slots))
        except redis.RedisError as error:
            if not self._redis_is_away:
                log.warning("cannot reach Redis: %s", error)
            self._redis_is_away = True
            return
        self._redis_is_away = False
        for name in plugins.with_work() if self._runner.accepting else ():
            self._backend.broker.announce_plugin_work(self._name, name)

    def _describe(self, slots: int) -> WorkerReport:
        pool = self._grader.pool
        warnings = [*self._host.warnings, pool.problem]
        warnings += self._proxy.problems() if self._proxy else []
        return WorkerReport(
            host=socket.gethostname(),
            instances=self._settings.max_instances,
            slots=slots,
            ready=pool.ready_count,
            images=self._host.images.names(),
            isolation=self._host.launcher.description,
            warnings=list(filter(None, warnings)),
            plugins=self._backend.plugins.status(),
        )
