"""A running task's output, passed through Redis only while somebody follows it."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import redis

from gradebox.building.facts import FIELD_OF
from gradebox.machine.capture import Capture
from gradebox.machine.channel import GuestError
from gradebox.machine.machine import Machine
from gradebox.storage.database import key
from gradebox.tasks.attempt import MAX_LOG, Observer
from gradebox.text import Decoder

_FILES = {field: name for name, field in FIELD_OF.items() if field in ("stdout", "stderr")}
STREAMS = ("vm_log", *_FILES)
_LOOK_EVERY = 0.2
_TTL = 600


class Abandoned(Exception):
    """The task has been cancelled, or given to another worker."""


class Reporter(Observer):
    """The worker's side."""

    def __init__(self, connection: redis.Redis, task_id: str, worker: str) -> None:
        self._redis: Any = connection
        self._id, self._worker = task_id, worker
        self._looked = time.monotonic()
        self._followed = False
        self._sent = dict.fromkeys(STREAMS, 0)
        self._decoders = {name: Decoder() for name in self._sent}

    def waiting(self) -> None:
        if time.monotonic() - self._looked < _LOOK_EVERY:
            return
        try:
            batch = self._redis.pipeline(transaction=False)
            batch.hmget(key("task", self._id), "state", "worker").exists(key("followed", self._id))
            holder, self._followed = batch.execute()
            if holder != [b"running", self._worker.encode()]:
                raise Abandoned
            self._looked = time.monotonic()
        except redis.RedisError:  # The task goes on, and must not spend its time on timeouts.
            self._followed, self._looked = False, time.monotonic() + 5

    def running(self, machine: Machine, output: Capture) -> None:
        self.waiting()
        self.ended(machine, output)

    def ended(self, machine: Machine, output: Capture) -> None:
        if not self._followed:
            return
        self._send("vm_log", output.head(self._sent["vm_log"]))
        for stream, name in _FILES.items():
            if room := MAX_LOG - self._sent[stream]:
                with suppress(GuestError):
                    path = f"{machine.spec.image.workdir}/{name}"
                    self._send(stream, machine.files.get(path, room, self._sent[stream]).data)

    def _send(self, stream: str, data: bytes) -> None:
        self._sent[stream] += len(data)
        if text := self._decoders[stream].feed(data):
            name = key("live", self._id)
            with suppress(redis.RedisError):
                self._redis.pipeline().xadd(name, {stream: text}).expire(name, _TTL).execute()


def follow(connection: redis.Redis, task_id: str) -> Iterator[tuple[str, str] | None]:
    """Yield (stream, text) from the start until the task ends, and None after each look."""
    client: Any = connection
    name, after = key("live", task_id), "-"
    with client.pubsub() as news:
        while True:
            try:
                if not news.subscribed:
                    news.subscribe(key("done", task_id))
                ended = client.hget(key("task", task_id), "state") in (b"done", None)
                if not ended:
                    client.set(key("followed", task_id), 1, ex=10)
                for number, fields in client.xrange(name, after):
                    after = f"({number.decode()}"
                    yield from ((stream.decode(), said.decode()) for stream, said in fields.items())
                if ended:
                    return
                news.get_message(timeout=_LOOK_EVERY)
            except redis.RedisError:  # The task outlives a restart of Redis, and so do we.
                time.sleep(_LOOK_EVERY)
            yield None
