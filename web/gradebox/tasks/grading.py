"""Grades a task. This is the main job."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Self

from gradebox.errors import Unavailable
from gradebox.machine.spec import MachineSpec
from gradebox.pooling.host import Host
from gradebox.pooling.pool import Pool, as_booted
from gradebox.tasks.attempt import MAX_LOG, Attempt, Observer, Refused
from gradebox.tasks.hooks import HeldBack, Hooks, Visit
from gradebox.tasks.task import Result, Task

__all__ = ["MAX_LOG", "Archive", "Grader", "Observer"]

Archive = Callable[[], Iterable[bytes]]


class Grader:
    def __init__(self, host: Host, plugins: Hooks, warm: int) -> None:
        self._host, self._plugins = host, plugins
        self._settings = settings = host.settings
        self.pool = Pool(host, lambda: self.spec(settings.default_image), warm, as_booted)
        self.held_back: set[str] = set()
        """The tasks that wait for a plugin, and meanwhile need no slot."""

    def grade(
        self, task: Task, archive: Archive, observer: Observer, plugins: bool = True
    ) -> Result:
        """Return what the task earned. A fault of ours is an exception, never a result."""

        def run_its_script(attempt: Attempt) -> Result:
            attempt.load(archive())
            tmc_run = attempt.run()
            return attempt.result_of(tmc_run)

        spec = partial(self.spec, task.image, task.memory, plugins=False)
        return self.carry_out(task, spec, run_its_script, observer, plugins)

    def carry_out(
        self,
        task: Task,
        spec: Callable[[], MachineSpec],
        work: Callable[[Attempt], Result],
        observer: Observer,
        plugins: bool = True,
    ) -> Result:
        """Do a task's work in a machine of its own, with the plugins in attendance."""

        def run() -> Result:
            equipped = visit.equip(spec())
            with self.attempt(task, equipped, observer, visit) as attempt:
                self.pool.demand.note(equipped, lambda: self._plugins.equip(spec()))
                return work(attempt)

        with closing(self._plugins.visit(task, plugins)) as visit:
            return self._until_settled(run, task, observer)

    @contextmanager
    def attempt(
        self, task: Task, spec: MachineSpec, observer: Observer, visit: Visit | None = None
    ) -> Iterator[Attempt]:
        with self.pool.acquire(spec, observer.waiting) as lease, self._undisturbed(spec):
            visit = visit or self._plugins.visit(task, in_use=False)
            yield Attempt(task, lease, self._settings, observer, visit)

    @contextmanager
    def _undisturbed(self, spec: MachineSpec) -> Iterator[None]:
        """Do not believe a run under which the proxy was restarted or the image was damaged."""
        era = self._host.network_era()
        yield
        if self._host.network_era() != era:
            raise Unavailable("the proxy was restarted while the task ran")
        if self._host.images.edition(spec.image) not in (spec.edition, ""):
            self._host.images.get(spec.image.name)

    def _until_settled(self, run: Callable[[], Result], task: Task, observer: Observer) -> Result:
        """Run again, in a new machine, each time that a plugin has held the task back."""
        while True:
            try:
                return run()
            except Refused as refusal:
                return refusal.result
            except HeldBack as held:
                self.held_back.add(task.id)
                held.wait(observer.waiting)
            finally:
                self.held_back.discard(task.id)

    def spec(self, image_name: str, memory: int | None = None, plugins: bool = True) -> MachineSpec:
        settings, image = self._settings, self._host.images.get(image_name)
        ceiling = max(settings.max_instance_ram, settings.instance_ram)
        memory = min(memory or image.memory or settings.instance_ram, ceiling)
        user = image.user or MachineSpec.user
        network, edition = settings.network.usable, self._host.images.edition(image)
        spec = MachineSpec(image, memory, user, network, home=image.home, edition=edition)
        return self._plugins.equip(spec) if plugins else spec

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.pool.__exit__(*details)
