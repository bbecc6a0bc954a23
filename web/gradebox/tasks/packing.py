"""Turns the user's own folder or archive into what a machine is given."""

import functools
import io
import os
import shutil
import tarfile
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO

from gradebox.building.facts import MAX_NESTING
from gradebox.errors import GradeboxError

CHUNK = 1 << 20
_LEFT_OUT = {".git", "__pycache__"}


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    yield from iter(functools.partial(file.read, CHUNK), b"")


def packed(path: Path, timeless: bool = False) -> IO[bytes]:
    """Return an unnamed file with an archive: a folder's tar, or a copy of anything else.

    A `timeless` tar is the same for the same content, wherever and whenever that was saved.
    """
    archive = tempfile.TemporaryFile()  # noqa: SIM115
    try:
        if path.is_dir():
            with tarfile.open(fileobj=archive, mode="w") as tar:
                tar.add(path.resolve(), ".", filter=_timeless if timeless else _wanted)
        else:
            with path.open("rb") as source:
                shutil.copyfileobj(source, archive)
    except OSError as error:
        archive.close()
        raise GradeboxError(f"cannot read {error.filename or path}: {error.strerror}") from None
    archive.seek(0)
    return archive


def of_files(files: Mapping[str, bytes]) -> bytes:
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return archive.getvalue()


def _timeless(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
    member.mtime = member.uid = member.gid = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    return None if os.path.basename(member.name) == ".pytest_cache" else _wanted(member)


def _wanted(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
    if member.name.count("/") > MAX_NESTING:
        raise OSError(0, f"it has folders nested more than {MAX_NESTING} deep")
    return None if os.path.basename(member.name) in _LEFT_OUT else member
