"""Locks and replacements of files that a crash cannot leave half done."""

import fcntl
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def locked(path: Path, when_taken: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold a lock. If another has it, call `when_taken` (which may raise), then wait."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            when_taken()
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def sync(path: Path) -> None:
    fd = os.open(path, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def publish(source: Path, target: Path) -> None:
    """Rename a finished file into place, so that it is whole even after a power cut."""
    sync(source)
    source.replace(target)
    sync(target.parent)


def write_atomically(path: Path, text: str, mode: int = 0o644) -> None:
    with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix=".", delete=False) as file:
        file.write(text)
        os.fchmod(file.fileno(), mode)
    publish(Path(file.name), path)
