"""Files that programs made or clients uploaded, kept on the web host within a size and an age."""

import base64
import json
import os
import re
import secrets
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from gradebox.errors import Unavailable
from gradebox.settings.model import FileStore as Bounds
from gradebox.settings.values import show_size

_BLOCK = 4096
_ID = re.compile("[A-Z2-7]{1,64}")


@dataclass(frozen=True)
class StoredFile:
    id: str
    name: str
    """Whatever its maker called it. It is never used as a path."""
    owner: str
    size: int


class FileStore:
    """A file's content is ID, and its name and owner are in ID.json. It outlasts a restart."""

    def __init__(self, folder: Path, bounds: Bounds, evict: bool, id_bytes: int = 15) -> None:
        """When it is full, either `evict` the files unused for longest, or refuse new ones."""
        self.folder = folder
        self._bounds, self._evict, self._id_bytes = bounds, evict, id_bytes
        self._lock = threading.RLock()
        self._files: dict[str, tuple[StoredFile, float]] = {}
        """With the time of their last use, and in that order."""
        self._used = 0
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._recover()

    def _recover(self) -> None:
        for path in sorted(self.folder.iterdir(), key=lambda path: path.stat().st_mtime):
            self._take_in(path.name)
        for path in self.folder.iterdir():
            if path.stem not in self._files:
                path.unlink()
        self.expire()

    def _take_in(self, file_id: str) -> None:
        with suppress(OSError, ValueError):
            if self._is_id(file_id):
                path = self.folder / file_id
                about, info = json.loads(path.with_suffix(".json").read_bytes()), path.stat()
                file = StoredFile(file_id, about["name"], about["owner"], info.st_size)
                self._files[file_id] = file, info.st_mtime
                self._used += file.size + _BLOCK

    @staticmethod
    def _is_id(text: str) -> bool:
        return bool(_ID.fullmatch(text))

    def _new_id(self) -> str:
        return base64.b32encode(secrets.token_bytes(self._id_bytes)).decode()

    def _full(self) -> Unavailable:
        limit = show_size(self._bounds.size)
        return Unavailable(f"the file store is full ({limit}); see file_store.size")

    def add(self, name: str, content: Iterable[bytes], owner: str = "") -> StoredFile:
        file_id = self._new_id()
        path, reserved = self.folder / file_id, 0
        with path.open("xb") as target:
            try:
                reserved += self._reserve(_BLOCK)
                for chunk in content:
                    reserved += self._reserve(len(chunk))
                    target.write(chunk)
                target.flush()
                about = {"format": 1, "name": name, "owner": owner}
                path.with_suffix(".json").write_text(json.dumps(about))
            except BaseException:
                self._delete(file_id, reserved)
                raise
        file = StoredFile(file_id, name, owner, reserved - _BLOCK)
        with self._lock:
            self._files[file_id] = file, time.time()
        return file

    def _reserve(self, size: int) -> int:
        with self._lock:
            self.expire()
            while self._used + size > self._bounds.size:
                if not (self._evict and self._files and size <= self._bounds.size):
                    raise self._full()
                self.remove(next(iter(self._files)))
            self._used += size
        return size

    def find(self, file_id: str) -> StoredFile | None:
        with self._lock:
            if file_id not in self._files:  # During a reload, the old web process still adds some.
                self._take_in(file_id)
            self.expire()
            return self._files[file_id][0] if file_id in self._files else None

    def open(self, file_id: str) -> tuple[StoredFile, IO[bytes]] | None:
        """Open a file for reading, which counts as using it."""
        with self._lock:
            if not (file := self.find(file_id)):
                return None
            del self._files[file_id]
            self._files[file_id] = file, time.time()
            os.utime(self.folder / file_id)
            return file, (self.folder / file_id).open("rb")

    def all(self) -> list[StoredFile]:
        with self._lock:
            self.expire()
            return [file for file, _ in self._files.values()]

    def remove(self, file_id: str) -> bool:
        with self._lock:
            if entry := self._files.pop(file_id, None):
                self._delete(file_id, entry[0].size + _BLOCK)
            return entry is not None

    def _delete(self, file_id: str, size: int) -> None:
        for name in (f"{file_id}.json", file_id):
            (self.folder / name).unlink(missing_ok=True)
        with self._lock:
            self._used -= size

    def expire(self) -> None:
        with self._lock:
            while self._files:
                file, used_at = next(iter(self._files.values()))
                if time.time() - used_at < self._bounds.ttl:
                    return
                self.remove(file.id)
