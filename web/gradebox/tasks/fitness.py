"""Whether this worker can grade, and with which images. What cannot is out of service."""

import logging
import shutil
import threading
import time
from contextlib import suppress

from gradebox.building.images import FaultyImage, NoSuchImage
from gradebox.errors import GradeboxError, Unavailable
from gradebox.machine.exercise import Exercise
from gradebox.machine.machine import DiskFault
from gradebox.pooling.host import Host
from gradebox.storage.blobs import Blobs
from gradebox.tasks import packing
from gradebox.tasks.grading import Grader

log = logging.getLogger(__name__)

_LEAST_FREE = 4 << 20
_STORE_TRUSTED_FOR = 30
_BOOT_AGAIN_AFTER = 3


class Fitness:
    def __init__(self, host: Host, grader: Grader, blobs: Blobs) -> None:
        self._host, self._grader, self._blobs = host, grader, blobs
        self.problems: list[str] = []
        self.images: list[str] = []
        self.faulty_images: dict[str, str] = {}
        self._store_problem = self._boot_problem = self._pool_problem = ""
        self._store_tried = self._boot_tried = time.monotonic()
        self._lock = threading.Lock()

    @property
    def is_hopeless(self) -> bool:
        """Tell whether no machine has ever booted here. Waiting will not mend wrong settings."""
        return self.problems == [self._boot_problem] and not self._host.has_booted

    def check(self) -> None:
        """Call this every second or so. Trials that cost something are made only when due."""
        now, pool_problem = time.monotonic(), self._grader.pool.problem
        boot_is_due = self._boot_problem and now - self._boot_tried > _BOOT_AGAIN_AFTER
        is_news = pool_problem and pool_problem != self._pool_problem
        self._pool_problem = pool_problem
        store_is_due = self._store_problem or now - self._store_tried > _STORE_TRUSTED_FOR
        self._examine(bool(store_is_due), bool(boot_is_due or is_news))

    def takes_the_blame(self, image: str, error: Exception) -> bool:
        """After a failed attempt, tell whether any other task would have failed as well."""
        if isinstance(error, DiskFault):
            with suppress(NoSuchImage):
                self._host.images.get(image, thorough=True)
        self._examine(try_store=True, try_boot=True)
        return image not in self.images or (bool(self.problems) and not self.is_hopeless)

    def _examine(self, try_store: bool, try_boot: bool) -> None:
        with self._lock:
            before = {*self.problems, *self.faulty_images.values()}
            self._sort_images()
            if try_store:
                self._store_problem, self._store_tried = self._blobs.problem(), time.monotonic()
            found = [self._host.lack, self._disk_problem(), self._proxy_problem()]
            if try_boot and not any(found):
                self._boot_problem, self._boot_tried = self._trial_boot(), time.monotonic()
            found += [self._store_problem, self._boot_problem]
            self.problems = list(dict.fromkeys(filter(None, found)))
            after = {*self.problems, *self.faulty_images.values()}
        for problem in after - before:
            log.warning("out of service: %s", problem)
        for problem in before - after:
            log.info("no longer so: %s", problem)

    def _sort_images(self) -> None:
        images, default = self._host.images, self._host.settings.default_image
        sound, faulty = [], {}
        for name in sorted({*images.names(), default}):
            try:
                sound.append(images.get(name).name)
            except (NoSuchImage, OSError) as error:
                if isinstance(error, FaultyImage | OSError) or name == default:
                    faulty[name] = str(error)
        self.images, self.faulty_images = sound, faulty

    def _disk_problem(self) -> str:
        is_full = shutil.disk_usage(self._host.settings.state).free < _LEAST_FREE
        return "the service's disk is full" if is_full else ""

    def _proxy_problem(self) -> str:
        try:
            self._host.network_era()
        except Unavailable as error:
            return str(error)
        return ""

    def _trial_boot(self) -> str:
        """Boot a machine, without plugins, and have it read an archive."""
        default = self._host.settings.default_image
        if default not in self.images:
            return ""
        try:
            with self._host.budget.claim() as claim:
                claim.take_core(self._host.budget.cores)
                machine = self._host.boot(self._grader.spec(default, plugins=False), claim.core)
                try:
                    Exercise(machine).load([packing.of_files({"trial": b""})])
                finally:
                    machine.destroy()
        except (GradeboxError, OSError, RuntimeError) as error:
            return f"machines do not work: {str(error).splitlines()[0][:300]}"
        return ""
