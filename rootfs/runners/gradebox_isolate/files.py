"""Lets the student's code use the files that a test names in a call, and no others."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

TEACHERS = os.environ.get("TEACHER_DIR", "/tmc") + "/"
_TEMPORARY = "/run/gradebox-tmp/"
_RELATIVE = re.compile(r"(?:\w[\w -]*/)*\w[\w -]*\.(?!py|pth|so|ini|toml|cfg)[A-Za-z]\w{0,7}")
_teachers_own: dict[str, bool] = {}


def _share(path: str) -> None:
    """Open a path in the tests' temporary folder to the student, and the way to it."""
    path = os.path.realpath(path)
    if not path.startswith(_TEMPORARY):
        return
    top = path if os.path.exists(path) else os.path.dirname(path)
    for folder, _, names in os.walk(top):
        _allow(folder, 0o1777)
        for name in names:
            _allow(f"{folder}/{name}", 0o666)
    _allow(top, 0o666)
    while (top := os.path.dirname(top)).startswith(_TEMPORARY):
        _allow(top, 0o011)


def _allow(path: str, rights: int) -> None:
    with suppress(OSError):
        if not os.path.islink(path):
            os.chmod(path, os.stat(path).st_mode & 0o7777 | rights)


def shared_folder() -> str | None:
    """Return the working folder, if a test has moved into a temporary one."""
    with suppress(OSError):
        if (folder := os.getcwd()).startswith(_TEMPORARY):
            _share(folder)
            return folder
    return None


@contextmanager
def handed_over(args: list[Any], ask: Callable[..., Any]) -> Iterator[None]:
    """A file of the teacher's folder is copied there. One that the tests made comes back too."""
    paths = [os.fspath(one) for one in args if type(one) is str or _is_path(one)]
    for path in paths:
        if path.startswith(_TEMPORARY):
            _share(path)
    names = [path for path in paths if len(path) < 200 and _RELATIVE.fullmatch(path)]
    names = [] if names and shared_folder() else names
    for name in names:
        with suppress(OSError), open(name, "rb") as file:
            # The files of the assignment are older than the machine.
            is_old = os.fstat(file.fileno()).st_mtime < os.stat("/run/gradebox/student").st_mtime
            _teachers_own[name] = is_old
            ask("put_file", name, file.read())
    try:
        yield
    finally:
        for name in names:
            if not _teachers_own.get(name) and type(content := ask("get_file", name)) is bytes:
                with suppress(OSError), open(name, "wb") as copy:
                    copy.write(content)


def _is_path(value: Any) -> bool:
    return type(value).__module__.startswith(("pathlib", "_pytest")) and isinstance(
        value, os.PathLike
    )
