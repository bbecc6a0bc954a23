"""Prometheus metrics. They are counted in Redis, so any web host reports the whole service."""

from collections.abc import Iterator

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)

from gradebox.backend import Backend
from gradebox.routes.health import Health
from gradebox.tasks.records import Survey
from gradebox.tasks.task import Reason, Status

_COUNTERS = {
    "accepted": "Tasks accepted.",
    "busy": "Tasks refused as busy.",
    "requeued": "Tasks queued again after a fault of ours or a restart.",
}
# A series that first appears at 1 shows no increase, so each of these is there from the start.
_RESULTS = (
    *(f"{Status.FAILED}:{reason}" for reason in Reason),
    *(f"{Status.FINISHED}:", f"{Status.TIMEOUT}:", f"{Status.TIMEOUT}:{Reason.DISK_FULL}"),
)
_OUTCOMES = ("delivered", "retried", "failed")


class Metrics:
    def __init__(self, backend: Backend, health: Health | None = None) -> None:
        self._backend, self._health = backend, health

    def collect(self) -> Iterator[Metric]:
        found = self._health.check() if self._health else None
        if found:
            yield GaugeMetricFamily("gradebox_healthy", "As /health says.", int(not found.problems))
        if survey := found.survey if found else self._backend.store.survey():
            for name, meaning, value in self._gauges(survey):
                yield GaugeMetricFamily(f"gradebox_{name}", meaning, value)
            yield from _counters(self._backend.store.totals())

    def _gauges(self, survey: Survey) -> list[tuple[str, str, float]]:
        store, reports = self._backend.store, survey.workers.values()
        fill, faulty = store.blobs.fill(), sum(len(one.faulty_images) for one in reports)
        unfit = sum(bool(one.problems) for one in reports)
        return [
            ("workers", "Live workers.", len(survey.workers)),
            ("workers_out_of_service", "Live workers that cannot grade.", unfit),
            ("images_out_of_service", "Damaged or missing images, on all workers.", faulty),
            ("instances", "Machines that may work at once.", survey.total_instances),
            ("instances_busy", "Machines at work.", survey.busy_instances),
            ("instances_ready", "Booted machines that wait for a task.", survey.ready_instances),
            ("tasks_queued", "Tasks that wait for a machine.", survey.waiting),
            ("queue_wait_seconds", "How long the next task has waited.", store.longest_wait()),
            ("deliveries_pending", "Results not yet sent.", self._backend.outbox.pending_count()),
            ("storage_bytes", "Stored archives and results.", fill.used),
            ("storage_kept_bytes", "Those that cannot go to make room.", fill.kept),
            ("storage_limit_bytes", "The setting storage_size.", fill.limit),
        ]


def _counters(totals: dict[str, float]) -> Iterator[Metric]:
    for name, meaning in _COUNTERS.items():
        yield CounterMetricFamily(f"gradebox_tasks_{name}", meaning, totals.get(name, 0))
    meaning = "Archives and results that went early, to make room."
    yield CounterMetricFamily("gradebox_storage_evicted", meaning, totals.get("evicted", 0))
    for name, total in (("wait", "waited"), ("run", "ran")):
        figures = int(totals.get("done", 0)), totals.get(total, 0)
        yield SummaryMetricFamily(f"gradebox_task_{name}_seconds", f"Time to {name}.", *figures)
    for prefix, name, labels, known in (
        ("result:", "gradebox_results", ["status", "reason"], _RESULTS),
        ("delivery:", "gradebox_delivery_attempts", ["outcome"], _OUTCOMES),
    ):
        family = CounterMetricFamily(name, f"Counted by {' and '.join(labels)}.", labels=labels)
        seen = (key.removeprefix(prefix) for key in totals if key.startswith(prefix))
        for key in sorted({*known, *seen}):
            family.add_metric(key.split(":"), totals.get(prefix + key, 0))
        yield family
