"""A worker's part: asks for what its tasks need, and carries out the fills."""

import dataclasses
import logging
import time
from collections import Counter
from contextlib import closing

from gradebox.plugins import BadRequest, Context, GradeboxError, Task, TaskFiles, Wait
from gradebox.plugins.machines import Exercise, Grader, Machine, MachineError
from gradebox_maven_cache import fill, pom
from gradebox_maven_cache.cache import Cache
from gradebox_maven_cache.ledger import Ledger, Request, archive_of, request_id
from gradebox_maven_cache.mirror import Mirror
from gradebox_maven_cache.options import MavenOptions
from gradebox_maven_cache.upstream import FillError, Upstream

log = logging.getLogger(__name__)

_LEAST_MEMORY = 1 << 30
_RETRY_AFTER = 60
"""So that a class with one broken POM does not wait for one failing fill after another."""


class Keeper:
    def __init__(self, cache: Cache, options: MavenOptions, context: Context) -> None:
        assert context.service
        self._cache, self._options, self._settings = cache, options, context.settings
        self._service, self._ledger = context.service, Ledger(context.service.redis)
        self._idle_at: tuple[str, int] | None = None
        self._faults: Counter[str] = Counter()

    def inspect(self, task: Task, files: TaskFiles) -> Wait | None:
        try:
            poms = pom.find_all(files)
        except BadRequest as problem:
            files.note(f"the Maven cache: {problem}")
            return None
        if not poms:
            return None
        archive, cache = archive_of(poms), self._cache.id
        request = self._ledger.find(request_id(archive, task.image))
        outcome = request and self._ledger.outcome(cache, request)
        if not request or (outcome and outcome.error and time.time() - outcome.at > _RETRY_AFTER):
            request = self._ledger.add(archive, poms["pom.xml"].artifact, task.image, False, cache)
            self._service.wake()
        elif outcome and outcome.error:
            files.note(f"the Maven cache could not be filled: {outcome.error}")
            return None
        elif outcome and self._cache.disk in (disk.source for disk in files.spec.disks):
            return None
        if files.spec.network:
            return None
        return Wait(lambda: self._has_ended(request.id), self._options.download_timeout)

    def _has_ended(self, wanted: str) -> bool:
        request = self._ledger.find(wanted)
        return not request or self._ledger.outcome(self._cache.id, request) is not None

    def has_work(self) -> bool:
        state = self._cache.id, self._ledger.version()
        if state != self._idle_at and not self._ledger.pending(self._cache.id):
            self._ledger.publish_files(self._cache.id, self._cache.sizes())
            self._idle_at = state
        return state != self._idle_at

    def fill_next(self, grader: Grader) -> None:
        cache = self._cache.id
        for request in self._ledger.pending(cache)[:1]:
            error = ""
            try:
                self._fill(request, grader)
            except (GradeboxError, OSError) as problem:
                self._faults[request.id] += 1
                if isinstance(problem, MachineError) and self._faults[request.id] < 3:
                    raise  # Ours, or the service is stopping: it stays pending.
                error = str(problem)
            del self._faults[request.id]
            self._ledger.publish_files(cache, self._cache.sizes())
            self._ledger.settle(cache, request, error)
            log.info("Maven fill %s: %s", request.id, error.partition("\n")[0] or "done")

    def _fill(self, request: Request, grader: Grader) -> None:
        spec = grader.spec(request.image, plugins=False)
        spec = dataclasses.replace(spec, network=False, memory=max(spec.memory, _LEAST_MEMORY))
        with grader.pool.acquire(spec) as lease:
            Exercise(lease.machine).load(self._ledger.archive(request))
            if not (poms := pom.find_all(TaskFiles(lease.machine))):
                raise FillError("the archive has no pom.xml at its top")
            self._resolve(lease.machine, poms, request.run_tests)
        # Tasks are known by their POMs alone.
        same = archive_of(poms)
        if request_id(same, request.image) != request.id:
            twin = self._ledger.find(request_id(same, request.image))
            twin = twin or self._ledger.add(same, request.name, request.image, False, None)
            self._ledger.settle(self._cache.id, twin, "")

    def _resolve(self, machine: Machine, poms: dict[str, pom.Pom], run_tests: bool) -> None:
        deadline = time.monotonic() + self._options.download_timeout
        cache, used = self._cache.id, sum(self._cache.sizes().values())
        proxy = self._settings.network.upstream_proxy
        with (
            self._cache.changing() as repository,
            closing(Upstream(self._options, proxy, repository, used, deadline)) as upstream,
            Mirror(
                machine, upstream, lambda at: self._ledger.publish_progress(cache, at)
            ) as mirror,
        ):
            try:
                fill.resolve(machine, poms, run_tests, deadline)
            except FillError:
                if not mirror.problem:
                    raise
            if mirror.problem:
                raise FillError(mirror.problem)
