"""The engine of a kernel that is its image's own program, written to Sorna's ZeroMQ protocol."""

import hashlib
import threading
import time
from collections import deque
from collections.abc import Callable

from pydantic import BaseModel, JsonValue, ValidationError

from gradebox.errors import first_problem
from gradebox.machine.channel import GuestError
from gradebox.machine.machine import Process
from gradebox.sorna import zmtp
from gradebox.sorna.engine import Screen, Terminal, ending_of
from gradebox.sorna.kernels import Kernel
from gradebox.sorna.run import Fatal, Run
from gradebox.sorna.workspace import Workspace

_QUERIES, _KEYS, _SCREEN = 2001, 2002, 2003
_START_TIMEOUT = 30

JAIL = """
    mkdir -p /home/sorna; rm -f /home/sorna/jail
    printf '#!/bin/sh\\nshift\\nexec "$@"\\n' > /home/sorna/jail; chmod 755 /home/sorna/jail
"""
"""A kernel starts its program through `jail POLICY`. The agent has applied ours by then."""


class _Options(BaseModel):
    upload_output_files: bool = True


class _Reply(BaseModel):
    stdout: str | None = None
    stderr: str | None = None
    exceptions: list[list[JsonValue]] | None = None
    media: list[tuple[str, str]] | None = None
    options: _Options | None = None


class ZeroMq:
    def __init__(self, workspace: Workspace, kernel: Kernel) -> None:
        self._workspace, self._machine = workspace, workspace.machine
        self._streams = streams = workspace.machine.streams
        files = [streams.null(), *workspace.outputs()]
        self._process = workspace.start(kernel.image.command, files)
        self.process: Process | None = self._process
        self._replies: deque[bytes] = deque(maxlen=1)
        self._asking = threading.Lock()
        self._screen: Screen = lambda data: None
        self._queries = self._keys = 0
        if "query" in kernel.labels.mode:
            self._queries = self._connect(_QUERIES, "REQ", lambda m: self._replies.append(m[-1]))
        if "pty" in kernel.labels.mode:
            self._keys = self._connect(_KEYS, "PUB", lambda _: None)
            output = self._connect(_SCREEN, "SUB", lambda parts: self._screen(b"".join(parts)))
            streams.write(output, zmtp.message([b"\1"]))  # Subscribes to everything.

    def _connect(self, port: int, kind: str, on_message: Callable[[list[bytes]], None]) -> int:
        deadline, reader = time.monotonic() + _START_TIMEOUT, zmtp.Reader()
        while not self._process.wait(0.02) and time.monotonic() < deadline:
            try:
                handle = self._streams.connect(port)
            except GuestError:
                continue
            self._streams.follow(handle, lambda data: list(map(on_message, reader.feed(data))))
            self._streams.write(handle, zmtp.handshake(kind))
            if self._machine.wait_for(lambda: reader.is_ready, deadline - time.monotonic()):
                return handle
        if self._process.outcome:
            raise ending_of(self._process)
        raise Fatal(f"the kernel did not answer on port {port} within {_START_TIMEOUT} s")

    def _ask(self, code: str) -> None:
        source = code.encode(errors="replace")
        self._replies.clear()
        parts = [b"", hashlib.sha256(source).hexdigest().encode(), source]
        self._streams.write(self._queries, zmtp.message(parts))

    def query(self, code: str, run: Run) -> bool:
        with self._asking:
            self._ask(code)
            run.wait(lambda: self._replies or self._process.outcome)
            if not self._replies:
                raise ending_of(self._process)
            try:
                reply = _Reply.model_validate_json(self._replies.pop())
            except ValidationError as error:
                raise Fatal(f"the kernel's reply is malformed: {first_problem(error)}") from None
        console = self._workspace.console
        console.write("stdout", (reply.stdout or "").encode())
        console.write("stderr", (reply.stderr or "").encode())
        for exception in reply.exceptions or ():
            console.write("stderr", _describe(exception).encode())
        for kind, data in reply.media or ():
            console.show(kind, data)
        return (reply.options or _Options()).upload_output_files

    def complete(self, code: str) -> list[str]:
        return []

    def terminal(self, screen: Screen) -> Terminal:
        self._screen = screen
        return self

    def _command(self, code: str) -> None:
        """Terminal commands are queries. They are skipped while a real one runs."""
        if self._queries and self._asking.acquire(blocking=False):
            try:
                self._ask(code)
                if not self._machine.wait_for(lambda: self._replies, 5):
                    self._process.kill()  # Its late reply would be taken for the next query's.
            finally:
                self._asking.release()

    def type(self, keys: bytes) -> int:
        return self._streams.write(self._keys, zmtp.message([keys]) if keys else b"")

    def resize(self, rows: int, columns: int) -> None:
        self._command(f"%resize {rows} {columns}")

    def ping(self) -> None:
        self._command("%ping")

    def close(self) -> None:
        self._screen = lambda data: None


def _describe(exception: list[JsonValue]) -> str:
    name, arguments, _, trace = [*exception, None, None, None, None][:4]
    words = ", ".join(map(str, arguments)) if isinstance(arguments, list) else arguments
    return f"{trace or f'{name}: {words}' if words or trace else name}".rstrip("\n") + "\n"
