"""Tasks, archives and results in Redis. The rules for changing them are in store.lua."""

import hashlib
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import IO, Any

import redis

from gradebox.addresses.urls import receiver_of
from gradebox.errors import BadRequest, GradeboxError, Unavailable
from gradebox.settings import Settings
from gradebox.storage.database import Script, key
from gradebox.tasks import packing
from gradebox.tasks.records import FORMAT, Claimed, Minute, Record, Survey, WorkerReport
from gradebox.tasks.task import Result, Task

LEASE = 10
"""Seconds after its last report at which a worker counts as dead."""
_STRANDED_AFTER = 600
_UPLOAD_TTL = 3600
_IDEMPOTENCY_TTL = 86400


class Busy(GradeboxError):
    pass


def store_archive(connection: redis.Redis, name: str, file: IO[bytes], ttl: int) -> int:
    """Store a file piece by piece, so that it is never whole in our memory; count the pieces."""
    count = 0
    for count, chunk in enumerate(packing.chunks(file), 1):
        with connection.pipeline() as batch:
            batch.hset(name, str(count - 1), chunk)
            batch.expire(name, ttl)
            batch.execute()
    return count


def read_archive(connection: redis.Redis, name: str, chunks: int) -> Iterator[bytes]:
    for number in range(chunks):
        chunk: Any = connection.hget(name, str(number))
        if chunk is None:
            raise Unavailable("the archive has expired")
        yield chunk


class Store:
    def __init__(
        self,
        connection: redis.Redis,
        settings: Settings,
        tell: Callable[[str, str], None] = lambda worker, task_id: None,
    ) -> None:
        """`tell(worker, id)` lets a worker know that it has been given a task."""
        self._redis: Any = connection
        self._settings, self._tell = settings, tell
        self._script = Script(connection, Path(__file__).with_suffix(".lua"))

    def _change(self, name: str, blob: bytes | str = b"", /, **arguments: object) -> Any:
        answer = self._script(name, blob, **arguments)
        for task_id, worker in answer.get("assigned", {}).items():
            self._tell(worker, task_id)
        return answer

    def admit(self, task: Task, archive: IO[bytes], idempotency_key: str = "") -> str:
        """Store a task, or raise Busy. Return its id, or that of the first with this key."""
        arguments = {
            "format": FORMAT,
            "id": task.id,
            "task": task.model_dump_json(),
            "image": task.image,
            "receiver": receiver_of(task.notify) if task.notify else "",
            "queue_size": self._settings.queue_size,
            "idempotency": idempotency_key and hashlib.sha256(idempotency_key.encode()).hexdigest(),
            "idempotency_ms": _IDEMPOTENCY_TTL * 1000,
        }
        pieces = packing.chunks(archive)
        first = next(pieces, b"")
        if next(pieces, None) is None:
            answer = self._change("admit", first, chunks=1, **arguments)
        elif (answer := self._change("admit", only_asking=True, **arguments))["answer"] == "room":
            chunks = store_archive(self._redis, key("archive", task.id), archive, _UPLOAD_TTL)
            answer = self._change("admit", first, chunks=chunks, **arguments)
            if answer.get("id") != task.id:
                self._redis.unlink(key("archive", task.id))
        if answer["answer"] == "busy":
            raise Busy
        if answer["answer"] == "no_image":
            known = {name for report in self.survey().workers.values() for name in report.images}
            raise BadRequest(
                f"no worker has the image {task.image}; use: {', '.join(sorted(known))}"
            )
        return str(answer["id"])

    def claim(self, task_id: str, worker: str) -> Claimed | None:
        if not (answer := self._script("claim", id=task_id, worker=worker)):
            return None
        return Claimed(
            Task.model_validate_json(answer["task"]), answer["chunks"], answer["attempt"]
        )

    def archive(self, task_id: str, chunks: int | None = None) -> Iterator[bytes]:
        name = key("archive", task_id)
        return read_archive(self._redis, name, self._redis.hlen(name) if chunks is None else chunks)

    def has_archive(self, task_id: str) -> bool:
        return bool(self._redis.exists(key("archive", task_id)))

    def retry(self, task_id: str, worker: str) -> None:
        self._change("retry", id=task_id, worker=worker)

    def finish(self, task_id: str, result: Result) -> bool:
        """Store the result and free the slot, unless the task has ended already."""
        answer = self._change(
            "finish",
            result.model_dump_json(),
            id=task_id,
            status=result.status,
            reason=result.reason,
            archive_ms=round(self._settings.archive_ttl * 1000),
            result_ms=round(self._settings.result_ttl * 1000),
        )
        return bool(answer["stored"])

    def report(
        self, worker: str, report: WorkerReport, running: Collection[str]
    ) -> tuple[list[str], dict[str, str]]:
        """Renew a worker's lease and requeue lost work.

        Return its tasks whose message is overdue, and the images of tasks that nobody can run.
        """
        answer = self._change(
            "report",
            report.model_dump_json(),
            worker=worker,
            running=dict.fromkeys(running, True),
            lease=LEASE,
            patience=_STRANDED_AFTER,
        )
        return list(answer["overdue"]), dict(answer["stranded"])

    def expire_lease(self, worker: str) -> None:
        """Stop counting on a worker that has died. Its tasks are requeued at the next report."""
        self._redis.zadd(key("leases"), {worker: 0}, xx=True)

    def leave(self, worker: str) -> None:
        self._change("leave", worker=worker)

    def survey(self) -> Survey:
        answer = self._script("survey")
        reports = dict(sorted(dict(answer["reports"]).items()))
        workers = {name: WorkerReport.model_validate_json(text) for name, text in reports.items()}
        return Survey(workers, dict(answer["tasks"]), answer["waiting"])

    def record(self, task_id: str) -> Record | None:
        names = list(Record.model_fields)
        values = self._redis.hmget(key("task", task_id), names)
        fields = {name: v.decode() for name, v in zip(names, values, strict=True) if v is not None}
        if "format" not in fields:
            return None
        if int(fields["format"]) > FORMAT:
            raise Unavailable("this task was stored by a later Gradebox; upgrade this host")
        return Record.model_validate(fields)

    def result(self, task_id: str) -> Result | None:
        text = self._redis.hget(key("task", task_id), "result")
        return Result.model_validate_json(text) if text else None

    def await_end(self, task_id: str, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        with self._redis.pubsub() as news:
            news.subscribe(key("done", task_id))
            news.get_message(timeout=2)  # The confirmation, after which no end can be missed.
            while self._redis.hget(key("task", task_id), "state") not in (b"done", None):
                if (left := deadline - time.monotonic()) <= 0:
                    return False
                news.get_message(timeout=left)
        return True

    def recent(self) -> list[Record]:
        ids = self._redis.lrange(key("recent"), 0, -1)
        return [record for task_id in ids if (record := self.record(task_id.decode()))]

    def totals(self) -> dict[str, float]:
        return {k.decode(): float(v) for k, v in self._redis.hgetall(key("totals")).items()}

    def minutes(self, count: int) -> list[Minute]:
        now = self._redis.time()[0] // 60
        batch = self._redis.pipeline(transaction=False)
        for minute in range(now - count + 1, now + 1):
            batch.hmget(key("minute", minute), "done", "waited")
        return [Minute(int(done or 0), float(waited or 0)) for done, waited in batch.execute()]
