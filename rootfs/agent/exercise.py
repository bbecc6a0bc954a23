"""An exercise on the disk: its files, its tmc-run and the result files that it leaves."""

import errno
import os
import resource
import shutil
from _collections_abc import Iterator
from contextlib import contextmanager, suppress

from agent import archive, linux, mending, system
from agent.facts import RESULT_FILES
from agent.tree import Tree, as_user

ENTRY_POINT = "tmc-run"

_STAGE = f"{system.ROOT}/.incoming"
_MARKERS = {ENTRY_POINT, "pom.xml"}
_SOURCE_FOLDERS = {"src", "test", "tests"}
# Windows, macOS and KDE leave these in any folder. Inside an exercise they could be its data.
_LITTER = {
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    *(".directory", ".localized", ".trashes", ".fseventsd", ".spotlight-v100", "icon\r"),
}


def clear(root: Tree, directory: str, kept: list[str]) -> None:
    """Remove what the image has in a folder, but for the entries that are named."""
    with root.directory(directory, create=True) as fd:
        for name in set(os.listdir(fd)).difference(kept):
            _remove(name, fd)


def _remove(name: str, folder: int) -> None:
    try:
        os.unlink(name, dir_fd=folder)
    except IsADirectoryError:
        shutil.rmtree(name, dir_fd=folder)


def unpack(
    root: Tree, device: str, size: int, directory: str, code_page: str | None = None
) -> list[str]:
    """Return notes for the task's log."""
    system.give_to_user(root, directory)
    system.give_to_user(root, os.path.basename(_STAGE))
    with bounded_memory(), open(device, "rb", buffering=0) as inbox, as_user(root.user):
        notes = archive.extract(inbox.fileno(), size, _STAGE, code_page)
    _move_into(root, _top_folder(), directory)
    return notes


@contextmanager
def bounded_memory() -> Iterator[None]:
    """A header can ask for any amount of memory, and the agent is exempt from the OOM killer."""
    own = int(linux.read_text("/proc/self/statm").split()[0]) * resource.getpagesize()
    ceiling = own + system.memory_for_programs() // 2
    resource.setrlimit(resource.RLIMIT_AS, (ceiling, resource.RLIM_INFINITY))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))


def _only_folder(path: str) -> str:
    entries = [entry for entry in os.scandir(path) if entry.name.lower() not in _LITTER]
    alone = len(entries) == 1 and entries[0].is_dir(follow_symlinks=False)
    return entries[0].path if alone else ""


def _top_folder() -> str:
    """Find the exercise in an archive that has everything inside one folder."""
    first = path = _only_folder(_STAGE)
    while path:
        if _MARKERS.intersection(os.listdir(path)):
            return path
        path = _only_folder(path)
    return first if first and os.path.basename(first) not in _SOURCE_FOLDERS else _STAGE


def _move_into(root: Tree, source: str, directory: str) -> None:
    with root.directory(directory) as fd:
        present, incoming = set(os.listdir(fd)), os.listdir(source)
        for name in incoming:
            if name in present:
                _remove(name, fd)
            os.rename(f"{source}/{name}", name, dst_dir_fd=fd)
        # A result must come from the run, not from the submitter.
        for name in present.union(incoming).intersection(RESULT_FILES):
            with suppress(IsADirectoryError):
                os.unlink(name, dir_fd=fd)
    (os.rmdir if source == _STAGE else shutil.rmtree)(_STAGE)


def entry_point(root: Tree, directory: str, supplied: str | None) -> list[str]:
    """Make tmc-run, or the script that the image supplies, runnable; return its command."""
    path = supplied or f"{directory}/{ENTRY_POINT}"
    with as_user(0 if supplied else root.user):
        try:
            script = root.read(path, mending.MAX_SCRIPT)
        except OSError:
            with root.directory(directory) as fd:
                names = ", ".join(map(repr, sorted(os.listdir(fd))[:20])) or "nothing"
            message = f"the archive has no {ENTRY_POINT} file; at its top it has {names}"
            raise OSError(
                errno.ENOENT, f"the image has no {path}" if supplied else message
            ) from None
        repaired = mending.as_unix_text(script) if len(script) < mending.MAX_SCRIPT else script
        if repaired != script:
            root.write(path, [repaired], 0o755)
        with suppress(PermissionError), open(root.open_file(path), "rb", buffering=0) as file:
            os.fchmod(file.fileno(), 0o755)
    return [path] if repaired.startswith((b"#!", b"\x7fELF")) else [system.shell(root), path]


def plan_results(root: Tree, directory: str, limit: int) -> tuple[dict[str, int], list[str]]:
    """Share `limit` bytes among the result files, so that a flood in one spares the others."""
    sizes, notes = {}, []
    with as_user(root.user):
        for name in RESULT_FILES:
            try:
                fd = root.open_file(f"{directory}/{name}", os.O_RDONLY | os.O_NOFOLLOW)
            except FileNotFoundError:
                continue
            except OSError as error:
                notes.append(f"{name} is left out: {error.strerror}")
                continue
            sizes[name] = os.fstat(fd).st_size
            os.close(fd)
    shares: dict[str, int] = {}
    for name in sorted(sizes, key=sizes.__getitem__):
        shares[name] = min(sizes[name], limit // (len(sizes) - len(shares)))
        limit -= shares[name]
    return shares, notes
