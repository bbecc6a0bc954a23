"""An upload, unpacked where no program can see it, for the host to choose files from."""

import errno
import os
import shutil
import stat
import tarfile
from contextlib import suppress
from functools import partial

from agent import archive, exercise, linux
from agent.tree import Tree, as_user

FOLDER = "/ramdisk/stage"

_MAGIC = (b"PK\3\4", b"PK\5\6", b"\x1f\x8b", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd")
_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar.zst", ".kpp")
_ZIPS_THAT_ARE_NOT = (".jar", ".war", ".docx", ".xlsx", ".pptx", ".odt", ".ods", ".sb3", ".npz")
_MOST_NESTED, _DEEPEST_NESTED = 20, 3
_TOOLS_FOLDERS = {".git", "node_modules", "__pycache__", ".venv", "venv", ".idea", ".vscode"}


def tree() -> Tree:
    return Tree(FOLDER, 0, linux.RESOLVE_BENEATH)


def receive(
    device: str, size: int, name: str, code_page: str | None, kept: list[str] | None
) -> dict[str, object]:
    """Take an archive, or a single file. Archives inside are opened too, but for those `kept`."""
    os.mkdir(FOLDER, 0o700)
    with exercise.bounded_memory(), open(device, "rb", buffering=0) as inbox:
        start = os.pread(inbox.fileno(), min(size, 512), 0)
        looks_packed = start.startswith(_MAGIC) or start[257:262] == b"ustar"
        is_archive = looks_packed or name.lower().endswith(_ARCHIVES)
        if not is_archive or name.lower().endswith(_ZIPS_THAT_ARE_NOT) or name in (kept or ()):
            with open(f"{FOLDER}/{name}", "wb") as file:
                while size and (piece := inbox.read(min(size, 1 << 20))):
                    size -= file.write(piece)
            return {"notes": [], "is_archive": False}
        notes = archive.extract(inbox.fileno(), size, FOLDER, code_page)
        if kept is not None:
            notes += _open_nested(code_page, kept)
    return {"notes": notes, "is_archive": True}


def _open_nested(code_page: str | None, kept: list[str]) -> list[str]:
    """Each becomes a folder of the same name."""
    notes, folders, left = [], [""], _MOST_NESTED
    for _ in range(_DEEPEST_NESTED):
        found = [
            f"{folder}{path}"
            for folder in folders
            for path, _ in walk(f"{FOLDER}/{folder}", everything=False)
            if path.lower().endswith(_ARCHIVES) and os.path.basename(path) not in kept
        ][:left]
        folders, left = [], left - len(found)
        for path in found:
            with open(whole := f"{FOLDER}/{path}", "rb", buffering=0) as file:
                os.unlink(whole)
                os.mkdir(whole)
                try:
                    size = os.fstat(file.fileno()).st_size
                    notes += archive.extract(file.fileno(), size, whole, code_page)
                    folders.append(f"{path}/")
                except (archive.BadArchive, OSError) as error:
                    if isinstance(error, OSError) and error.errno != errno.ENOSPC:
                        raise
                    shutil.rmtree(whole)
                    notes.append(f"cannot open {path[-200:]!r}: {error}")
    return notes


def walk(top: str, everything: bool) -> list[tuple[str, os.stat_result]]:
    """List regular files and empty folders, shallow ones first.

    `everything` adds tools' folders, and links to files.
    """
    found: list[tuple[str, os.stat_result]] = []
    folders = [""]
    for folder in folders:
        before = len(found), len(folders)
        for entry in sorted(os.scandir(f"{top}/{folder}"), key=lambda entry: entry.name):
            if entry.is_dir(follow_symlinks=False):
                if everything or entry.name not in _TOOLS_FOLDERS:
                    folders.append(f"{folder}{entry.name}/")
            else:
                with suppress(OSError):
                    if stat.S_ISREG((info := entry.stat(follow_symlinks=everything)).st_mode):
                        found.append((folder + entry.name, info))
        if folder and before == (len(found), len(folders)):
            found.append((folder, os.stat(f"{top}/{folder}")))
    return found


def listing(everything: bool) -> bytes:
    return b"".join(
        b"%d %d %s\0" % (info.st_size, info.st_mtime, os.fsencode(path))
        for path, info in walk(FOLDER, everything)
    )


def place(target: Tree, pairs: list[list[str]]) -> None:
    """Copy files, each to its path in `target` and with the rights of that tree's user."""
    for source, path in pairs:
        with open(f"{FOLDER}/{source}", "rb", buffering=0) as file, as_user(target.user):
            mode = 0o755 if os.fstat(file.fileno()).st_mode & 0o100 else 0o644
            # The teacher may have something else of that name, which then stays.
            with suppress(NotADirectoryError, IsADirectoryError, PermissionError):
                if os.path.lexists(target.path + path):
                    continue
                target.write(path, iter(partial(file.read, 1 << 20), b""), mode)


def pack(fd: int, pairs: list[list[str]]) -> None:
    """Write a tar of files, each under a new name."""
    with open(fd, "wb", closefd=False) as file, tarfile.open(fileobj=file, mode="w") as tar:
        for source, name in pairs:
            with open(f"{FOLDER}/{source}", "rb") as content:
                info, member = os.fstat(content.fileno()), tarfile.TarInfo(name)
                member.size, member.mtime = info.st_size, int(info.st_mtime)
                member.mode = stat.S_IMODE(info.st_mode)
                tar.addfile(member, content)
