"""Tells whether an image's disk is still as it was built. Squashfs has no checksums of its own."""

import hashlib
import struct
import threading
from contextlib import suppress
from pathlib import Path

from gradebox.building import squashfs
from gradebox.system import durable

_SUPERBLOCK = struct.Struct("<4s36xQ")
_lock = threading.Lock()
_verdicts: dict[Path, tuple[str, str]] = {}
"""By disk: its stamp when it was last read through, and what was found."""


def sum_file(disk: Path) -> Path:
    return disk.with_suffix(".sum")


def stamp(disk: Path) -> str:
    """Return what changes with any write to the file."""
    info = disk.stat()
    return f"{info.st_ino}:{info.st_size}:{info.st_ctime_ns}"


def _hash(disk: Path) -> str:
    with disk.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seal(disk: Path) -> None:
    durable.write_atomically(sum_file(disk), f"{_hash(disk)} {stamp(disk)}\n")


def flaw(disk: Path, thorough: bool = False) -> str:
    """Say what is wrong. Unless `thorough`, a disk is read only if it may have been written to."""
    try:
        now = stamp(disk)
        if not thorough and (known := _verdicts.get(disk)) and known[0] == now and not known[1]:
            return ""
        with _lock:
            if thorough or _verdicts.get(disk, ("",))[0] != now:
                _verdicts[disk] = now, _examine(disk, now, thorough)
            return _verdicts[disk][1]
    except FileNotFoundError:
        return "its disk is gone"
    except OSError as error:
        return f"its disk cannot be read ({error.strerror})"


def _examine(disk: Path, now: str, thorough: bool) -> str:
    with suppress(FileNotFoundError, ValueError):
        expected, sealed = sum_file(disk).read_text().split()
        is_sound = (sealed == now and not thorough) or _hash(disk) == expected
        return "" if is_sound else "its disk is damaged"
    # Format 1 kept no sum, so all that can be told is whether the disk unpacks.
    with disk.open("rb") as file:
        magic, size = _SUPERBLOCK.unpack(file.read(_SUPERBLOCK.size).ljust(_SUPERBLOCK.size))
    if magic != b"hsqs" or size > disk.stat().st_size or not squashfs.unpacks(disk):
        return "its disk is damaged"
    with suppress(OSError):
        seal(disk)
    return ""
