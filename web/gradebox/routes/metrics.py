"""Prometheus metrics. They are counted in Redis, so any web host reports the whole service."""

from collections.abc import Iterator

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)

from gradebox.backend import Backend

_COUNTERS = {
    "accepted": "Tasks accepted.",
    "busy": "Tasks refused as busy.",
    "requeued": "Tasks queued again after a fault of ours or a restart.",
}


class Metrics:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        survey, totals = self._backend.store.survey(), self._backend.store.totals()
        for name, meaning, value in (
            ("workers", "Live workers.", len(survey.workers)),
            ("instances", "Machines that may work at once.", survey.total_instances),
            ("instances_busy", "Machines at work.", survey.busy_instances),
            ("instances_ready", "Booted machines that wait for a task.", survey.ready_instances),
            ("tasks_queued", "Tasks that wait for a machine.", survey.waiting),
            ("deliveries_pending", "Results not yet sent.", self._backend.outbox.pending_count()),
        ):
            yield GaugeMetricFamily(f"gradebox_{name}", meaning, value)
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"gradebox_tasks_{name}", meaning, totals.get(name, 0))
        for name, total in (("wait", "waited"), ("run", "ran")):
            figures = int(totals.get("done", 0)), totals.get(total, 0)
            yield SummaryMetricFamily(f"gradebox_task_{name}_seconds", f"Time to {name}.", *figures)
        yield _by_labels(totals, "result", "gradebox_results", ["status", "reason"])
        yield _by_labels(totals, "delivery", "gradebox_delivery_attempts", ["outcome"])


def _by_labels(totals: dict[str, float], prefix: str, name: str, labels: list[str]) -> Metric:
    family = CounterMetricFamily(name, f"Counted by {' and '.join(labels)}.", labels=labels)
    for key, value in sorted(totals.items()):
        if key.startswith(f"{prefix}:"):
            family.add_metric(key.split(":")[1:], value)
    return family
