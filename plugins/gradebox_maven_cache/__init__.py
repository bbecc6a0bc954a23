"""A Maven repository that tasks read and cannot change. docs/maven.md says how it works."""

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING

from pydantic import JsonValue

from gradebox.plugins import MachineSpec, Plugin, SharedDisk, Task, TaskFiles, Wait, show_size
from gradebox_maven_cache.cache import Cache
from gradebox_maven_cache.options import MavenOptions

if TYPE_CHECKING:
    import flask

    from gradebox.plugins.machines import Grader
    from gradebox_maven_cache.keeper import Keeper

_MAVENRC = """cat >> /etc/mavenrc <<'END'
MAVEN_OPTS="-Dmaven.repo.local=/ubdd/maven/repository $MAVEN_OPTS"
MAVEN_ARGS="{arguments} $MAVEN_ARGS"
END"""
_WARM_UP = "mvn --offline validate"


class MavenCache(Plugin[MavenOptions]):
    """Every command loads this class to check the settings, so it imports the rest late."""

    options_type = MavenOptions

    @cached_property
    def _cache(self) -> Cache:
        return Cache((self.options.alternate_work_dir or self.context.settings.state) / "maven")

    @cached_property
    def _keeper(self) -> "Keeper":
        from gradebox_maven_cache.keeper import Keeper

        return Keeper(self._cache, self.options, self.context)

    def equip(self, spec: MachineSpec) -> MachineSpec:
        disk = SharedDisk(self._cache.disk, "/ubdd", looks_writable=True)
        script = _MAVENRC.format(arguments="" if spec.network else "--offline")
        image = spec.image.model_copy(update={"warm_up": (*spec.image.warm_up, _WARM_UP)})
        disks, setup = (*spec.disks, disk), (*spec.setup, script)
        return dataclasses.replace(spec, image=image, disks=disks, setup=setup)

    def inspect(self, task: Task, files: TaskFiles) -> Wait | None:
        return self._keeper.inspect(task, files) if self.context.service else None

    def has_work(self) -> bool:
        return self._keeper.has_work()

    def work(self, grader: "Grader") -> None:
        self._keeper.fill_next(grader)

    def routes(self) -> "flask.Blueprint":
        from gradebox_maven_cache.routes import blueprint

        return blueprint(self.context)

    def status(self) -> dict[str, JsonValue]:
        sizes = self._cache.sizes()
        return {
            "_cache": self._cache.id,
            "artifacts": sum(path.endswith(".pom") for path in sizes),
            "size": f"{show_size(sum(sizes.values()))} of {show_size(self.options.img_size)}",
            "page": "/maven_cache.html",
        }
