"""One host's cache on its disk.

current -> generation-X/        replaced in one step, so a killed fill changes nothing
generation-X/tree/maven/repository/...      hard links, shared between generations
generation-X/disk                           the squashfs that machines mount
"""

import os
import secrets
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gradebox.plugins import GradeboxError, tied_to_us
from gradebox.plugins.storage import USER_ID, disk_command, locked, sync, write_atomically

_REPOSITORY = "tree/maven/repository"


class Cache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._current = folder / "current"
        self._sizes: dict[Path, dict[str, int]] = {}

    def _generation(self) -> Path:
        if not self._current.exists():
            with locked(self._folder / "lock"):
                if not self._current.exists():
                    write_atomically(self._folder / "id", secrets.token_hex(8))
                    self._publish(self._new_generation())
        return self._folder / self._current.readlink()

    @property
    def id(self) -> str:
        """Is new when the folder has been emptied, so that all is fetched again."""
        self._generation()
        return (self._folder / "id").read_text()

    @property
    def disk(self) -> Path:
        return self._generation() / "disk"

    def sizes(self) -> dict[str, int]:
        """Return the size of each file, by its path in the repository."""
        top = self._generation() / _REPOSITORY
        if (sizes := self._sizes.get(top)) is None:
            found = sorted(path for path in top.rglob("*") if path.is_file())
            sizes = {str(path.relative_to(top)): path.stat().st_size for path in found}
            self._sizes = {top: sizes}
        return sizes

    def _new_generation(self) -> Path:
        generation = self._folder / f"generation-{secrets.token_hex(8)}"
        (generation / _REPOSITORY).mkdir(parents=True)
        return generation

    @contextmanager
    def changing(self) -> Iterator[Path]:
        """Lend a copy of the repository, which becomes the cache unless there is an exception."""
        self._generation()
        with locked(self._folder / "lock"):
            old = self._generation()
            # The last but one has stayed until now, for machines that were about to boot on it.
            for other in set(self._folder.glob("generation-*")) - {old}:
                shutil.rmtree(other)
            new = self._new_generation()
            try:
                source, copy = old / _REPOSITORY, new / _REPOSITORY
                shutil.copytree(source, copy, copy_function=os.link, dirs_exist_ok=True)
                yield copy
                if any(path.is_file() and path.stat().st_nlink == 1 for path in copy.rglob("*")):
                    self._publish(new)
            finally:
                if self._generation() != new:
                    shutil.rmtree(new)

    def _publish(self, generation: Path) -> None:
        command = disk_command(generation / "tree", generation / "disk", USER_ID)
        made = subprocess.run(tied_to_us(command), capture_output=True, text=True)
        if made.returncode:
            raise GradeboxError(f"cannot build the cache's disk: {made.stderr.strip()}")
        (generation / "disk").chmod(0o644)
        for path in (generation / "disk", generation):
            sync(path)
        (link := generation / "link").symlink_to(generation.name)
        link.replace(self._current)
        sync(self._folder)
