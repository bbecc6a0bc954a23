"""Backups: one tar of Redis's records, the blobs, the stored files and what plugins keep.

Redis is copied first, in one snapshot. Blobs are written before any record names them and are not
deleted while a backup is made, so all that the snapshot names is there to be copied afterwards.
"""

import hashlib
import io
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

import redis

from gradebox.errors import GradeboxError
from gradebox.hooks.registry import Plugins
from gradebox.service import access_to_redis, private_redis
from gradebox.settings import Settings
from gradebox.storage import database
from gradebox.storage.blobs import Blobs
from gradebox.system import durable, tools
from gradebox.tasks.records import FORMAT

_HEAD, _SNAPSHOT, _SUMS = "gradebox-backup.json", "redis/dump.rdb", "sha256.json"
# What only the processes that were running then had a use for.
_PASSING = ("celery:", "live:", "followed:", "blobs:holds", "workers", "leases", "last_report")
_LEFT_BY_COMMANDS = {"lost+found", "grade", "budget.lock", "web.lock", "worker.lock"}


class _Writer:
    def __init__(self, tar: tarfile.TarFile) -> None:
        self._tar = tar
        self.sums: dict[str, str] = {}

    def add(self, name: str, file: IO[bytes], mtime: float = 0) -> None:
        member = tarfile.TarInfo(name)
        member.size, member.mode, member.mtime = file.seek(0, os.SEEK_END), 0o600, int(mtime)
        file.seek(0)
        self.sums[name] = _sum(file)
        file.seek(0)
        self._tar.addfile(member, file)

    def add_json(self, name: str, value: object) -> None:
        self.add(name, io.BytesIO(json.dumps(value).encode()))

    def add_file(self, name: str, path: Path) -> None:
        with suppress(FileNotFoundError), path.open("rb") as file:  # It may have expired meanwhile.
            self.add(name, file, os.fstat(file.fileno()).st_mtime)


def _sum(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while piece := file.read(1 << 20):
        digest.update(piece)
    return digest.hexdigest()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except redis.RedisError as error:
        raise GradeboxError(f"Redis failed: {error}") from None


def make(given: Settings, target: Path) -> None:
    if not target.parent.is_dir() or target.is_dir():
        raise GradeboxError(f"cannot write {target}: name a file in a folder that exists")
    with ExitStack() as stack:
        stack.enter_context(_explained())
        settings = stack.enter_context(access_to_redis.reached(given))
        connection = stack.enter_context(database.connect(str(settings.redis_url)))
        blobs = Blobs(connection, settings)
        stack.enter_context(blobs.held())
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(".part", ".", target.parent)))
        with tarfile.open(work / "tar", "w") as tar:
            writer, place = _Writer(tar), connection.connection_pool.connection_kwargs
            writer.add_json(_HEAD, {"format": FORMAT, "database": int(place.get("db", 0))})
            _snapshot(place, str(settings.redis_url), work / "rdb")
            writer.add_file(_SNAPSHOT, work / "rdb")
            _add_blobs(writer, blobs, work)
            _add_files(writer, settings, work)
            writer.add_json(_SUMS, writer.sums)
        (work / "tar").chmod(0o600)
        durable.publish(work / "tar", target)


def _snapshot(place: dict[str, Any], url: str, target: Path) -> None:
    flags = {"path": "-s", "host": "-h", "port": "-p", "username": "--user"}
    flags |= {"ssl_ca_certs": "--cacert", "ssl_certfile": "--cert", "ssl_keyfile": "--key"}
    words = [word for name in flags if place.get(name) for word in (flags[name], str(place[name]))]
    words += ["--tls"] * url.startswith("rediss:")
    env = {**os.environ, "REDISCLI_AUTH": place["password"]} if place.get("password") else None
    command = [tools.find("redis-cli"), *words, "--rdb", str(target)]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        raise GradeboxError(f"Redis gives no snapshot: {done.stderr.strip()[-300:]}")


def _add_blobs(writer: _Writer, blobs: Blobs, work: Path) -> None:
    for name in sorted(blobs.names()):
        if pieces := blobs.as_stored(name):
            with tempfile.SpooledTemporaryFile(16 << 20, dir=str(work)) as file:
                for piece in pieces:
                    file.write(piece)
                writer.add(f"blobs/{name}", file)


def _add_files(writer: _Writer, settings: Settings, work: Path) -> None:
    for about in sorted(settings.state.glob("files/*/*.json")):  # It is written after the content.
        for path in (about.with_suffix(""), about):
            writer.add_file(str(path.relative_to(settings.state)), path)
    for name, plugin in Plugins(settings).enabled.items():
        (work / f"plugin-{name}").mkdir()
        for inner, path in plugin.backup(work / f"plugin-{name}").items():
            writer.add_file(f"plugins/{name}/{inner}", path)


def restore(settings: Settings, source: Path) -> None:
    """Nothing is changed unless the whole backup is sound."""
    state = settings.state
    state.mkdir(parents=True, exist_ok=True, mode=0o700)
    with access_to_redis.service_kept_out(settings), _explained():
        if found := sorted(set(os.listdir(state)) - _LEFT_BY_COMMANDS):
            raise GradeboxError(f"{state} is not empty (it has {found[0]}); move it aside first")
        with tempfile.TemporaryDirectory(prefix="restoring-", dir=state) as folder:
            work = Path(folder)
            head = _unpack(source, work)
            plugins, kept = Plugins(settings).enabled, sorted(work.glob("plugins/*"))
            if missing := [path.name for path in kept if path.name not in plugins]:
                raise GradeboxError(f"the backup has files of the plugin {missing[0]}; enable it")
            _restore_records(settings, work, head["database"])
            for path in kept:
                plugins[path.name].restore(path)
            if (work / "files").exists():
                (work / "files").rename(state / "files")
    os.sync()


def _unpack(source: Path, folder: Path) -> dict[str, Any]:
    sums = {}
    try:
        with tarfile.open(source, "r|*") as tar:
            for number, member in enumerate(tar):
                name, content = PurePosixPath(member.name), tar.extractfile(member)
                is_ours = number or member.name == _HEAD
                if not (is_ours and content) or name.is_absolute() or ".." in name.parts:
                    raise GradeboxError(f"{source} is not a backup of Gradebox")
                (folder / name).parent.mkdir(parents=True, exist_ok=True, mode=0o700)
                with (folder / name).open("w+b") as file:
                    shutil.copyfileobj(content, file)
                    file.seek(0)
                    sums[member.name] = _sum(file)
                os.utime(folder / name, (member.mtime, member.mtime))
        if not sums.pop(_SUMS, None):
            raise tarfile.ReadError("it is cut short")
        if sums != json.loads((folder / _SUMS).read_bytes()):
            raise tarfile.ReadError("a checksum is wrong")
    except (tarfile.TarError, EOFError, ValueError) as error:
        raise GradeboxError(f"{source} is damaged, or is not a backup: {error}") from None
    head: dict[str, Any] = json.loads((folder / _HEAD).read_bytes())
    if head["format"] > FORMAT:
        raise GradeboxError(f"{source} was made by a later Gradebox; upgrade this host")
    return head


def _restore_records(settings: Settings, work: Path, number: int) -> None:
    with ExitStack() as stack:
        url = stack.enter_context(access_to_redis.started(work / "redis", appendonly="no"))
        source: Any = stack.enter_context(database.connect(f"{url}?db={number}"))
        if not settings.redis_url:
            own = stack.enter_context(access_to_redis.started(private_redis.folder_of(settings)))
            settings = private_redis.using(settings, own)
        target: Any = stack.enter_context(database.connect(str(settings.redis_url)))
        if next(target.scan_iter(database.key("task", "*"), count=1000), None):
            raise GradeboxError("the Redis of redis_url has tasks already; name an empty one")
        _copy_keys(source, target)
        blobs = Blobs(target, settings)
        for path in work.glob("blobs/*"):
            with path.open("rb") as file:
                blobs.put_back(path.name, file)
            path.unlink()
        # Their workers are gone. The first that reports will find that, and requeue their tasks.
        for name in source.zrange(database.key("leases"), 0, -1):
            target.zadd(database.key("leases"), {name: 0})
            target.hset(database.key("workers"), name, source.hget(database.key("workers"), name))


def _copy_keys(source: Any, target: Any) -> None:
    passing = tuple(database.key(start).encode() for start in _PASSING)
    names = (
        n for n in source.scan_iter(database.key("*"), count=1000) if not n.startswith(passing)
    )
    while batch := list(islice(names, 100)):
        reading, writing = source.pipeline(), target.pipeline(transaction=False)
        for name in batch:
            reading.dump(name).pttl(name)
        found = reading.execute()
        for name, value, left in zip(batch, found[::2], found[1::2], strict=True):
            if value and left:
                writing.restore(name, max(left, 0), value, replace=True)
        writing.execute()
