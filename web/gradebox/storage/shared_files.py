"""Cached files in the store of blobs, where every web host finds them."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from gradebox.settings import Settings
from gradebox.storage import blobs, database
from gradebox.storage.filestore import FileStore, StoredFile
from gradebox.storage.places import StoreFault, disk_faults


def file_store(settings: Settings, kind: str, evict: bool, id_bytes: int = 15) -> FileStore:
    if settings.redis_url and blobs.is_shared(settings):
        return SharedFiles(settings, kind, evict, id_bytes)
    return FileStore(settings.state / "files" / kind, settings.file_store, evict, id_bytes)


class SharedFiles(FileStore):
    """What this host has stored in its own folder is still found there."""

    def __init__(self, settings: Settings, kind: str, evict: bool, id_bytes: int) -> None:
        super().__init__(settings.state / "files" / kind, settings.file_store, evict, id_bytes)
        assert settings.redis_url
        self._redis: Any = database.connect(settings.redis_url)
        self._blobs, self._kind = blobs.Blobs(self._redis, settings), kind
        self._script = database.Script(
            self._redis, Path(__file__).with_name("files.lua"), blobs.LEDGER
        )

    def _call(self, name: str, content: bytes = b"", **fields: object) -> Any:
        bounds = {"ttl": self._bounds.ttl, "bound": self._bounds.size, "evict": self._evict}
        return self._script(name, content, kind=self._kind, **bounds, **fields)

    def _blob(self, file_id: str) -> str:
        return f"file-{self._kind}-{file_id}"

    def add(self, name: str, content: Iterable[bytes], owner: str = "") -> StoredFile:
        file_id, size = self._new_id(), 0

        def counted() -> Iterator[bytes]:
            nonlocal size
            for chunk in content:
                size += len(chunk)
                yield chunk

        staged = self._blobs.stage(self._blob(file_id), counted())
        # Lua's JSON would refuse a name that has half of a surrogate pair.
        about = json.dumps({"size": size, "names": json.dumps([name, owner])})
        if not self._call("add", staged.content, id=file_id, file=about, blob=staged.entry):
            self._blobs.discard(staged)
            raise self._full()
        return StoredFile(file_id, name, owner, size)

    def _shared(self, file_id: str, uses: bool) -> StoredFile | None:
        about = self._is_id(file_id) and self._call("find", id=file_id, uses=uses)
        return _described(file_id, about) if about else None

    def find(self, file_id: str) -> StoredFile | None:
        return super().find(file_id) or self._shared(file_id, uses=False)

    def open(self, file_id: str) -> tuple[StoredFile, IO[bytes]] | None:
        if super().find(file_id):
            return super().open(file_id)
        if not (file := self._shared(file_id, uses=True)):
            return None
        with disk_faults(), ExitStack() as unless_whole:
            copy = unless_whole.enter_context(tempfile.TemporaryFile())
            try:
                copy.writelines(self._blobs.read(self._blob(file_id)))
            except blobs.Damaged as error:
                raise StoreFault(f"the file {file_id} cannot be read: {error}") from None
            copy.seek(0)
            unless_whole.pop_all()
        return file, copy

    def all(self) -> list[StoredFile]:
        self._call("expire")
        entries = dict(self._redis.hscan_iter(database.key("files", self._kind), count=1000))
        return [*super().all(), *(_described(id.decode(), about) for id, about in entries.items())]

    def remove(self, file_id: str) -> bool:
        return super().remove(file_id) or (
            self._is_id(file_id) and bool(self._call("remove", id=file_id))
        )


def _described(file_id: str, about: str | bytes) -> StoredFile:
    fields = json.loads(about)
    name, owner = json.loads(fields["names"])
    return StoredFile(file_id, name, owner, fields["size"])
