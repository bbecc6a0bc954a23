"""Lets a command reach the service's Redis, whether the service runs or not."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import redis

from gradebox.errors import GradeboxError
from gradebox.service import private_redis
from gradebox.settings import Settings
from gradebox.storage import database
from gradebox.system import locks


class ServiceRuns(GradeboxError):
    pass


@contextmanager
def service_kept_out(
    settings: Settings, roles: tuple[str, ...] = ("web", "worker")
) -> Iterator[None]:
    def refuse() -> None:
        raise ServiceRuns(f"a service runs in {settings.state}; stop it first")

    with ExitStack() as stack:
        for role in roles:
            stack.enter_context(locks.locked(settings.state / f"{role}.lock", refuse))
        stack.callback(_hand_back, settings.state)
        yield


def _hand_back(state: Path) -> None:
    """Give the service's account what root has made in its folder."""
    owner = state.stat()
    if os.geteuid() == 0 and owner.st_uid != 0:
        for _, folders, files, fd in os.fwalk(state):
            for name in (*folders, *files):
                with suppress(FileNotFoundError):
                    info = os.stat(name, dir_fd=fd, follow_symlinks=False)
                    if info.st_uid == 0:
                        os.chown(name, owner.st_uid, owner.st_gid, dir_fd=fd, follow_symlinks=False)


@contextmanager
def started(folder: Path, **options: str) -> Iterator[str]:
    """Run a Redis in `folder`, and yield its URL once it has loaded its files."""
    with (
        private_redis.private_redis(folder, **options) as (child, url),
        database.connect(url) as own,
    ):
        while True:
            with suppress(redis.RedisError):
                own.ping()
                break
            if child.deaths >= 3:
                said = ""
                with suppress(OSError):
                    said = (folder / "redis.log").read_text(errors="replace")[-500:]
                raise GradeboxError(f"redis-server does not start: {said.strip()}")
            time.sleep(0.02)
        yield url


@contextmanager
def reached(settings: Settings) -> Iterator[Settings]:
    """Yield settings with a redis_url. The private Redis is started, if it has to be."""
    folder = private_redis.folder_of(settings)
    if settings.redis_url:
        yield settings
        return
    if not folder.is_dir():
        raise GradeboxError(f"no service has run in {settings.state}; is --config right?")
    with ExitStack() as stack:
        try:
            stack.enter_context(service_kept_out(settings))
            url = stack.enter_context(started(folder))
        except ServiceRuns:
            url = stack.enter_context(private_redis.address(folder))
        yield private_redis.using(settings, url)
