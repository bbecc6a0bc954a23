"""The student's end. It has the student's rights, so nothing here protects anything."""

from __future__ import annotations

import builtins
import importlib
import io
import os
import sys
from contextlib import suppress
from typing import Any

from gradebox_isolate import values
from gradebox_isolate.line import Broken, Line

_HOME = os.getcwd()
_MOST_PRINTED = 1 << 20
"""In answer to one request."""
_print = print


class _Output(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, line: Student, name: str) -> None:
        self._line, self._name = line, name

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._line.note_printed(self._name, text)
        return len(text)

    def fileno(self) -> int:
        return 1 if self._name == "stdout" else 2

    @property
    def buffer(self) -> Any:
        return open(self.fileno(), "wb", buffering=0, closefd=False)


class _Input(io.TextIOBase):
    encoding = "utf-8"

    def __init__(self, line: Student) -> None:
        self._line = line

    def read(self, size: int | None = -1) -> str:
        return str(self._line.ask("stdin", "read", size))

    def readline(self, size: int | None = -1) -> str:  # type: ignore[override]
        return str(self._line.ask("stdin", "readline", size))


class Student(Line):
    def __init__(self) -> None:
        super().__init__(open(os.dup(0), "rb"), open(os.dup(1), "wb"))  # noqa: SIM115
        self._printed: list[list[Any]] = []
        self._room = _MOST_PRINTED
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        # What child processes and C code print goes here, and is passed on with each answer.
        self._spool = os.open("/tmp", os.O_TMPFILE | os.O_RDWR | os.O_APPEND)
        self._spooled = 0
        for fd in (1, 2):
            os.dup2(self._spool, fd)
        sys.stdin, sys.stdout, sys.stderr = (
            _Input(self),
            *(_Output(self, n) for n in ("stdout", "stderr")),
        )
        builtins.input = lambda *prompt: self.ask("input", *map(str, prompt))

    def note_printed(self, stream: str, text: str) -> None:
        if self._room > 0:
            if not self._printed or self._printed[-1][0] != stream:
                self._printed.append([stream, []])
            self._printed[-1][1].append(text[: self._room])
            self._room -= len(text)

    def write(self, *message: Any) -> None:
        if spooled := os.pread(self._spool, _MOST_PRINTED, self._spooled):
            self._spooled += len(spooled)
            self.note_printed("stdout", spooled.decode(errors="replace"))
        printed, self._printed, self._room = self._printed, [], _MOST_PRINTED
        for stream, pieces in printed:
            super().write("print", stream, "".join(pieces))
        super().write(*message)

    def trace_of(self, error: BaseException) -> str:
        import traceback

        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename.startswith(_HOME)][-8:]
        lines = traceback.format_list(own)
        if isinstance(error, SyntaxError):
            lines += traceback.format_exception_only(type(error), error)[:-1]
        return "".join(lines).replace(f"{_HOME}/", "").rstrip()

    def do_import(self, name: str, folder: str) -> Any:
        """Import it anew, since the tests' own Python has no such module or wants it reloaded."""
        sys.path[0] = os.path.normpath(f"{_HOME}/{folder}")
        if "." not in name:
            sys.modules.pop(name, None)
        return importlib.import_module(name)

    def do_reload(self, module: Any) -> None:
        importlib.reload(module)

    def do_main(self, name: str, folder: str, args: list[str]) -> None:
        import runpy

        sys.path[0], sys.argv[1:] = os.path.normpath(f"{_HOME}/{folder}"), args
        runpy.run_module(name, run_name="__main__", alter_sys=True)

    def do_names(self, module: Any) -> list[str]:
        return [*getattr(module, "__all__", (name for name in vars(module) if name[0] != "_"))]

    def do_reduce(self, target: Any) -> Any:
        return values.reduced(target)

    def do_await(self, target: Any) -> Any:
        import asyncio

        async def wait() -> Any:
            return await target

        return asyncio.run(wait())

    def do_surroundings(self, folder: str | None, is_print_patched: bool) -> None:
        os.chdir(folder or _HOME)
        builtins.print = self._print_there if is_print_patched else _print

    def _print_there(self, *args: Any, **options: Any) -> None:
        if options.get("file") is None:
            self.ask("print", args, options)
        else:
            _print(*args, **options)

    def do_put_file(self, name: str, content: bytes) -> None:
        with suppress(OSError):
            os.makedirs(os.path.dirname(name) or ".", exist_ok=True)
            with open(name, "wb") as file:
                file.write(content)

    def do_get_file(self, name: str) -> bytes | None:
        with suppress(OSError), open(name, "rb") as file:
            return file.read(16 << 20)
        return None


def main() -> None:
    sys.path.insert(0, _HOME)
    with suppress(Broken):
        Student().await_answer(values.Table())
    os._exit(0)
