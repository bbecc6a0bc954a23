"""The system calls that Python's standard library lacks."""

import ctypes
import os
import struct

MS_RDONLY, MS_NOSUID, MS_NODEV, MS_REMOUNT, MS_BIND = 1, 2, 4, 32, 4096
RESOLVE_NO_SYMLINKS, RESOLVE_BENEATH, RESOLVE_IN_ROOT = 0x04, 0x08, 0x10

_MNT_DETACH = 2
_SYS_OPENAT2 = 437
_POWER_OFF, _SUSPEND = 0x4321FEDC, 0xD000FCE2

_libc = ctypes.CDLL(None, use_errno=True)
_kept_open: dict[str, int] = {}


def checked(result: int, subject: str) -> int:
    if result < 0:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code), subject)
    return result


def mount(
    kind: str, target: str, options: str = "", flags: int = MS_NOSUID | MS_NODEV, source: str = ""
) -> None:
    names = (os.fsencode(name) for name in (source or kind, target, kind))
    checked(_libc.mount(*names, ctypes.c_ulong(flags), options.encode()), target)


def unmount(target: str) -> None:
    checked(_libc.umount2(os.fsencode(target), _MNT_DETACH), target)


def open_at(directory: int, path: str, flags: int, resolve: int, mode: int = 0) -> int:
    if "\0" in path:
        raise ValueError("a path may not contain NUL")
    how = struct.pack("QQQ", flags | os.O_CLOEXEC, mode, resolve)
    size = ctypes.c_size_t(len(how))
    return checked(_libc.syscall(_SYS_OPENAT2, directory, os.fsencode(path), how, size), path)


def use_files_as(uid: int) -> int:
    """Take a user's rights to files, and return whose we had."""
    _libc.setfsgid(uid)
    return int(_libc.setfsuid(uid))


def power_off() -> None:
    _libc.reboot(_POWER_OFF)


def save_machine() -> None:
    """Returns here, and again in each machine that starts from what was saved."""
    checked(_libc.reboot(ctypes.c_uint(_SUSPEND)), "saving the machine")


def read_text(path: str) -> str:
    """Read a small file of /proc or /sys in three system calls."""
    fd = os.open(path, os.O_RDONLY)
    try:
        return os.read(fd, 65536).decode()
    finally:
        os.close(fd)


def reread_text(path: str) -> str:
    """The same in one call, for a file that stays."""
    if path not in _kept_open:
        _kept_open[path] = os.open(path, os.O_RDONLY)
    return os.pread(_kept_open[path], 65536, 0).decode()


def write_text(path: str, text: str) -> None:
    fd = os.open(path, os.O_WRONLY)
    try:
        os.write(fd, text.encode())
    finally:
        os.close(fd)


def write_all(fd: int, data: bytes | bytearray) -> None:
    view = memoryview(data)
    while view:
        view = view[os.write(fd, view) :]
