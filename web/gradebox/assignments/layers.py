"""This worker's copies of assignments' layers. Each is fetched from the store when first needed."""

import time
from contextlib import suppress
from pathlib import Path

from gradebox.building import integrity
from gradebox.settings import Settings
from gradebox.storage.blobs import Blobs
from gradebox.system import durable, locks

_UNUSED_FOR = 86400


class Layers:
    def __init__(self, settings: Settings, blobs: Blobs) -> None:
        self._folder, self._blobs = settings.state / "layers", blobs

    def get(self, name: str, thorough: bool = False) -> Path:
        """Fetch it again if the copy is damaged. Raise Damaged if the stored one is."""
        path = self._folder / name
        if integrity.flaw(path, thorough):
            with locks.locked(path.with_suffix(".lock")):
                if integrity.flaw(path):
                    self._fetch(name, path)
        integrity.sum_file(path).touch()
        return path

    def _fetch(self, name: str, path: Path) -> None:
        part = path.with_suffix(".part")
        try:
            with part.open("wb") as file:
                file.writelines(self._blobs.read(name))
            part.chmod(0o644)
            path.unlink(missing_ok=True)
            integrity.seal(part)  # Its sum is there before it is.
            durable.publish(part, path)
        finally:
            part.unlink(missing_ok=True)

    def prune(self) -> None:
        for used in self._folder.glob("*.sum"):
            with suppress(OSError):
                if time.time() - used.stat().st_mtime > _UNUSED_FOR:
                    for path in self._folder.glob(f"{used.stem}.*"):
                        path.unlink()
