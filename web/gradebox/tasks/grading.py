"""Grades a task. This is the main job."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, Self

from gradebox.machine.spec import MachineSpec
from gradebox.pooling.host import Host
from gradebox.pooling.pool import Pool, as_booted
from gradebox.tasks.attempt import MAX_LOG, Attempt, Observer, Refused
from gradebox.tasks.files import TaskFiles
from gradebox.tasks.task import Result, Task

__all__ = ["MAX_LOG", "Archive", "Grader", "Hooks", "Observer"]

Archive = Callable[[], Iterable[bytes]]


class Hooks(Protocol):
    """Where plugins have a say."""

    def equip(self, spec: MachineSpec) -> MachineSpec: ...

    def inspect(self, task: Task, files: TaskFiles) -> Callable[[Callable[[], None]], None] | None:
        """To hold the task back, return a function that waits, and calls its argument meanwhile."""


class Grader:
    def __init__(self, host: Host, plugins: Hooks, warm: int) -> None:
        self._host, self._plugins = host, plugins
        self._settings = settings = host.settings
        self.pool = Pool(host, lambda: self.spec(settings.default_image), warm, as_booted)

    def grade(
        self, task: Task, archive: Archive, observer: Observer, plugins: bool = True
    ) -> Result:
        """Return what the task earned. A fault of ours is an exception, never a result."""
        try:
            with self._inspected(task, archive, observer, plugins) as attempt:
                tmc_run = attempt.run()
                return attempt.result_of(tmc_run)
        except Refused as refusal:
            return refusal.result

    @contextmanager
    def _inspected(
        self, task: Task, archive: Archive, observer: Observer, plugins: bool
    ) -> Iterator[Attempt]:
        """Load the task. If a plugin holds it back, load it again afterwards, in a new machine."""
        with self._loaded(task, archive, observer, plugins) as attempt:
            if not (wait := plugins and self._plugins.inspect(task, TaskFiles(attempt.machine))):
                yield attempt
                return
        wait(observer.waiting)  # Without a machine, since what the plugin waits for may need one.
        with self._loaded(task, archive, observer, plugins) as attempt:
            yield attempt

    @contextmanager
    def _loaded(
        self, task: Task, archive: Archive, observer: Observer, plugins: bool
    ) -> Iterator[Attempt]:
        spec = self.spec(task.image, task.memory, plugins)
        with self.pool.acquire(spec, observer.waiting) as lease:
            attempt = Attempt(task, lease, self._settings, observer)
            attempt.load(archive())
            yield attempt

    def spec(self, image_name: str, memory: int | None = None, plugins: bool = True) -> MachineSpec:
        settings, image = self._settings, self._host.images.get(image_name)
        ceiling = max(settings.max_instance_ram, settings.instance_ram)
        memory = min(memory or image.memory or settings.instance_ram, ceiling)
        spec = MachineSpec(image, memory, network=settings.network.usable)
        return self._plugins.equip(spec) if plugins else spec

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.pool.__exit__(*details)
