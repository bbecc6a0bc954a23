"""What all parts of the benchmark stand on: the measured core, services, and the receiver."""

import ctypes
import os
import queue
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gradebox.client import Client
from gradebox.settings import Settings
from tests.support.servers import Post, Receiver
from tests.support.service import Service

_NEW_MOUNTS = 0x20000


class Rig(ExitStack):
    def __init__(self, settings: Settings, folder: Path, quick: bool) -> None:
        super().__init__()
        self.settings, self.folder, self.quick = settings, folder, quick
        self.cores = sorted(os.sched_getaffinity(0))
        self.on_one_core = ["taskset", "--cpu-list", str(self.cores[-1])]
        self.notifications: queue.SimpleQueue[tuple[float, Post]] = queue.SimpleQueue()
        os.sched_setaffinity(0, self.cores[:-1] or self.cores)  # The client keeps out of the way.
        if ctypes.CDLL(None).unshare(_NEW_MOUNTS):
            raise OSError("cannot make a mount namespace")
        subprocess.run(["mount", "--make-rprivate", "/"], check=True)
        self.receiver = self.enter_context(Receiver(self._note))

    def _note(self, post: Post) -> int:
        self.notifications.put((time.perf_counter(), post))
        return 200

    def rounds(self, full: int) -> range:
        return range(max(1, full // 3) if self.quick else full)

    @contextmanager
    def service(self, all_cores: bool = False, **settings: Any) -> Iterator[Service]:
        """Run a whole service, Redis and gunicorn too, on the measured core."""
        everywhere = ["taskset", "--cpu-list", ",".join(map(str, self.cores))]
        folder = self.folder / f"service-{time.monotonic_ns()}"
        prefix = everywhere if all_cores else self.on_one_core
        settings.setdefault("cache_dir", self.settings.cache)
        service = Service(folder, prefix=prefix, **settings).start()
        try:
            yield service
        finally:
            service.stop()

    def grade(self, client: Client, archive: bytes, **fields: Any) -> float:
        """Return the seconds from the POST to the notification."""
        started = time.perf_counter()
        client.submit(archive, notify=self.receiver.url, **fields)
        return self.next_notification() - started

    def next_notification(self) -> float:
        arrived, post = self.notifications.get(timeout=600)
        if post.fields["status"] != "finished":
            raise RuntimeError(f"a task failed: {post.fields}")
        return arrived


def await_rest(service: Service) -> None:
    """Return once a service has refilled its pools, so that it is in nobody's way."""

    def nanoseconds() -> int:
        total = 0
        for pid in service.pids(""):
            with suppress(OSError):
                for thread in Path(f"/proc/{pid}/task").iterdir():
                    total += int((thread / "schedstat").read_text().split()[0])
        return total

    before = nanoseconds()
    while True:
        time.sleep(0.25)
        if abs(before - (before := nanoseconds())) < 10**7:
            return
