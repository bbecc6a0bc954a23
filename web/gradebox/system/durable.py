"""Writes and replaces files so that neither a crash nor a power cut leaves one half done."""

import os
import tempfile
from pathlib import Path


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
