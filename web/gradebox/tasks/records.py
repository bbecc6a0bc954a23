"""What the store tells about tasks and workers."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Json, JsonValue

from gradebox.tasks.task import Reason, State, Status, Task

FORMAT = 1


class Record(BaseModel):
    """A task and how far it has come, without its result."""

    model_config = ConfigDict(frozen=True)

    format: int
    task: Json[Task]
    state: State
    attempts: int
    worker: str
    accepted_at: float
    started_at: float | None = None
    finished_at: float | None = None
    status: Status | None = None
    reason: Reason = Reason.NONE
    delivery: Literal["pending", "delivered", "failed"] | None = None


class WorkerReport(BaseModel):
    """What a worker says of itself, again and again."""

    model_config = ConfigDict(frozen=True)

    host: str
    instances: int
    """All its slots."""
    slots: int
    """How many tasks it can have: the slots that no session holds, and those held back."""
    ready: int
    images: list[str]
    isolation: str
    warnings: list[str]
    plugins: dict[str, JsonValue]


@dataclass(frozen=True)
class Survey:
    workers: dict[str, WorkerReport]
    tasks: dict[str, int]
    """How many each worker has."""
    waiting: int

    @property
    def total_instances(self) -> int:
        return sum(report.instances for report in self.workers.values())

    @property
    def ready_instances(self) -> int:
        return sum(report.ready for report in self.workers.values())

    def busy(self, worker: str) -> int:
        report = self.workers[worker]
        at_work = self.tasks[worker] + report.instances - report.slots
        return max(0, min(report.instances, at_work))

    @property
    def busy_instances(self) -> int:
        return sum(map(self.busy, self.workers))

    @property
    def warnings(self) -> list[str]:
        return sorted({warning for report in self.workers.values() for warning in report.warnings})


@dataclass(frozen=True)
class Claimed:
    task: Task
    chunks: int
    attempt: int


@dataclass(frozen=True)
class Minute:
    done: int
    waited: float
    """In seconds, by all those tasks together."""
