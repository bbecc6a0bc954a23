"""Writes the archive format of an initrd. Unlike cpio(1), it needs no root to make a device."""

import stat
from collections.abc import Mapping
from pathlib import PurePosixPath

_CONSOLE = (5, 1)


def archive(files: Mapping[str, bytes], folders: tuple[str, ...] = ()) -> bytes:
    """Pack executable files, empty folders and /dev/console."""
    parents = {str(p) for name in (*files, *folders) for p in PurePosixPath(name).parents}
    entries = [_entry(name, stat.S_IFDIR | 0o755) for name in sorted({"dev", *parents, *folders})]
    entries.append(_entry("dev/console", stat.S_IFCHR | 0o600, device=_CONSOLE))
    entries += [_entry(name, stat.S_IFREG | 0o755, data) for name, data in files.items()]
    return b"".join([*entries, _entry("TRAILER!!!", 0)])


def _entry(name: str, mode: int, data: bytes = b"", device: tuple[int, int] = (0, 0)) -> bytes:
    path = name.encode() + b"\0"
    fields = (0, mode, 0, 0, 1, 0, len(data), 0, 0, *device, len(path), 0)
    return _padded(b"070701" + b"%08x" * len(fields) % fields + path) + _padded(data)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
