"""The disk that machines mount, with a selection of the store's files.

current -> generation-X/        replaced in one step, so a kill changes nothing
generation-X/tree/maven/repository/...      hard links, shared with the store
generation-X/disk                           the squashfs that machines mount
"""

import os
import secrets
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from gradebox.plugins import GradeboxError, tied_to_us
from gradebox.plugins.storage import USER_ID, disk_command, locked, sync, write_atomically

_REPOSITORY = "tree/maven/repository"


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._current = folder / "current"

    def _generation(self) -> Path:
        if not self._current.exists():
            with locked(self.folder / "lock"):
                if not self._current.exists():
                    write_atomically(self.folder / "id", secrets.token_hex(8))
                    self._publish(self._new_generation())
        return self.folder / self._current.readlink()

    @property
    def id(self) -> str:
        """Is new when the folder has been emptied, so that all is fetched again."""
        self._generation()
        return (self.folder / "id").read_text()

    @property
    def disk(self) -> Path:
        return self._generation() / "disk"

    def files(self) -> dict[str, Path]:
        """Return each file, by its path in the repository."""
        return _files_in(self._generation() / _REPOSITORY)

    def sizes(self) -> dict[str, int]:
        return {path: file.stat().st_size for path, file in self.files().items()}

    def replace_with(self, files: Mapping[str, Path], anew: bool = False) -> None:
        """Make a new disk if these are not what it holds, or if told to make it `anew`."""
        with self.changing(anew) as copy:
            shutil.rmtree(copy)
            copy.mkdir()
            for path, file in files.items():
                (copy / path).parent.mkdir(parents=True, exist_ok=True)
                with suppress(FileNotFoundError):  # It has been evicted meanwhile.
                    os.link(file, copy / path)

    def _new_generation(self) -> Path:
        generation = self.folder / f"generation-{secrets.token_hex(8)}"
        (generation / _REPOSITORY).mkdir(parents=True)
        return generation

    @contextmanager
    def changing(self, anew: bool = False) -> Iterator[Path]:
        """Lend a copy of the repository, which becomes the cache unless there is an exception."""
        self._generation()
        with locked(self.folder / "lock"):
            old = self._generation()
            # The last but one has stayed until now, for machines that were about to boot on it.
            for other in set(self.folder.glob("generation-*")) - {old}:
                shutil.rmtree(other)
            new = self._new_generation()
            try:
                source, copy = old / _REPOSITORY, new / _REPOSITORY
                shutil.copytree(source, copy, copy_function=os.link, dirs_exist_ok=True)
                yield copy
                if anew or _inodes_in(copy) != _inodes_in(source):
                    self._publish(new)
            finally:
                if self._generation() != new:
                    shutil.rmtree(new)

    def _publish(self, generation: Path) -> None:
        command = disk_command(generation / "tree", generation / "disk", USER_ID)
        try:
            made = subprocess.run(tied_to_us(command), capture_output=True, text=True, timeout=1800)
        except subprocess.TimeoutExpired:
            raise GradeboxError("building the cache's disk took more than 30 minutes") from None
        if made.returncode:
            raise GradeboxError(f"cannot build the cache's disk: {made.stderr.strip()}")
        (generation / "disk").chmod(0o644)
        for path in (generation / "disk", generation):
            sync(path)
        (link := generation / "link").symlink_to(generation.name)
        link.replace(self._current)
        sync(self.folder)


def _files_in(top: Path) -> dict[str, Path]:
    return {str(path.relative_to(top)): path for path in sorted(top.rglob("*")) if path.is_file()}


def _inodes_in(top: Path) -> dict[str, int]:
    return {path: file.stat().st_ino for path, file in _files_in(top).items()}
