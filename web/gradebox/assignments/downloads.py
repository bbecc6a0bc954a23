"""A class's download: one task opens it and queues a task for each student."""

import hashlib
import io
import json
import posixpath
from typing import IO, Any

from gradebox import text
from gradebox.assignments import layouts
from gradebox.assignments.catalog import Catalog, NoSuchAssignment, Version, digest, fields_of
from gradebox.assignments.plan import AssignmentError
from gradebox.assignments.upload import Upload
from gradebox.assignments.views import Download, Row
from gradebox.storage.database import key
from gradebox.tasks.store import Store
from gradebox.tasks.task import Job, Task

MAX_STUDENTS = 5000


class Downloads:
    def __init__(self, catalog: Catalog, store: Store) -> None:
        self._redis: Any = catalog.redis
        self._catalog, self._store = catalog, store

    def add(self, version: Version, file: IO[bytes], task: Task, again: bool = False) -> str:
        """Return its id. Posting the same once more grades only those who have no score."""
        download_id = digest(file, version.name, version.layer, task.name)
        name, before = key("download", download_id), None
        if self._redis.exists(name):
            before = self.describe(version.name, download_id)
            is_over = before.state in ("done", "failed")
            is_whole = before.state == "done" and all(r.score is not None for r in before.students)
            if not is_over or (is_whole and not again):
                return download_id
        rows = before.students if before and not again else ()
        kept = {f"{row.id} {row.name}": row.task for row in rows if row.score is not None}
        job = Job(name=version.name, version=version.id, kind="split", download=download_id)
        task = task.model_copy(update={"assignment": job, "image": version.plan.image})
        fields = {"assignment": version.name, "task": task.id, "kept": json.dumps(kept)}
        with self._redis.pipeline() as batch:
            batch.delete(name).hset(name, mapping=fields).pexpire(
                name, self._catalog.keep_ms
            ).execute()
        self._store.admit(task, file, forced=True)
        return download_id

    def open(self, task: Task, version: Version, upload: Upload, largest: int) -> None:
        """It does no harm to do this twice, since each student's task gets the same id again."""
        assert task.assignment
        name = key("download", task.assignment.download)
        kept = json.loads(self._redis.hget(name, "kept") or "{}")
        # A student who has handed in nothing is to have a row too.
        paths = [*upload.files, *(f"{folder}.empty" for folder in upload.empty_folders)]
        found = layouts.split(paths, upload.read, version.plan.submit, task.name)
        if not 0 < len(found.students) <= MAX_STUDENTS:
            raise AssignmentError(
                f"it holds {len(found.students)} submissions, not 1 to {MAX_STUDENTS}"
            )
        rows = []
        for number, student in enumerate(found.students):
            people = [
                (_plain(i), _plain(n)) for i, n in ((student.id, student.name), *student.partners)
            ]
            pairs = _named_safely([pair for pair in student.pairs if pair[0] in upload.files])
            task_id = kept.get(" ".join(people[0]))
            if not task_id and (packed := upload.pack(pairs, largest)) is not None:
                task_id = hashlib.sha256(f"{task.id} {number}".encode()).hexdigest()[:32]
                job = Job(
                    name=version.name,
                    version=version.id,
                    student_id=people[0][0],
                    student=people[0][1],
                )
                own = Task(
                    id=task_id, image=task.image, name="files.tar", group=task.group, assignment=job
                )
                self._store.admit(own, io.BytesIO(packed), forced=True)
            guesses = tuple(map(_plain, student.guesses[:20]))
            rows += [Row(id=i, name=n, task=task_id or "", guesses=guesses) for i, n in people]
        about = {
            "layout": found.layout,
            "notes": json.dumps([*upload.notes, *map(_plain, found.notes)]),
            "students": json.dumps([row.model_dump(exclude_defaults=True) for row in rows]),
        }
        with self._redis.pipeline() as batch:
            batch.hset(name, mapping=about).pexpire(name, self._catalog.keep_ms).execute()

    def describe(self, name: str, download_id: str) -> Download:
        record = fields_of(self._redis, key("download", download_id))
        if record.get("assignment") != name:
            raise NoSuchAssignment("there is no such download, or it has expired")
        if "students" not in record:
            state = self._redis.hget(key("task", record["task"]), "state")
            if state in (b"queued", b"running"):
                return Download(id=download_id, state="opening")
            record = fields_of(self._redis, key("download", download_id))
        if "students" not in record:
            result = self._store.result(record.get("task", ""))
            cause = result.vm_log.removeprefix("gradebox: ").strip() if result else "it was lost"
            return Download(id=download_id, state="failed", notes=(cause,))
        rows = [Row.model_validate(row) for row in json.loads(record["students"])]
        batch = self._redis.pipeline(transaction=False)
        for row in rows:
            batch.hget(key("task", row.task), "state")
        done = sum(state in (b"done", None) for state in batch.execute())
        return Download(
            id=download_id,
            state="done" if done == len(rows) else "grading",
            layout=record["layout"],
            done=done,
            total=len(rows),
            notes=json.loads(record["notes"]),
            students=tuple(map(self._filled, rows)) if done == len(rows) else (),
        )

    def _filled(self, row: Row) -> Row:
        if not (result := self._store.hand_out(row.task)):
            cause = "its result has expired" if row.task else "it is larger than max_upload_size"
            return row.model_copy(update={"error": cause})
        last_line = result.vm_log.strip().rpartition("gradebox: ")[2][:1000]
        return row.model_copy(
            update={
                **result.model_dump(include={"score", "max_score", "feedback"}),
                "status": str(result.status),
                "reason": str(result.reason),
                "tests": result.tests or (),
                "guesses": (*row.guesses, *result.guesses),
                "error": last_line if result.score is None else "",
            }
        )


def _plain(words: str) -> str:
    return text.printable(" ".join(words[:300].split()))


def _named_safely(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """A name from a receipt is not to make the student's own archive a bad one."""
    return [(path, name if name.strip("./") else posixpath.basename(path)) for path, name in pairs]
