"""The host's end of the line to the agent. Every wait on it has a deadline."""

import itertools
import json
import os
import select
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from gradebox import text
from gradebox.errors import GradeboxError
from gradebox.machine.capture import Capture
from gradebox.machine.frames import Event, FrameReader, MachineError, encode

Listener = Callable[[Event, bytes], None]
Bytes = bytes | Iterable[bytes]

INBOX_SIZE = 4 << 30
# UML's serial driver stops for good if the guest's 4 KB input buffer fills, and it is slow.
# So one small request is under way at a time, and anything larger goes through the inbox.
_INLINE_SIZE = 2000
_BATCH_SIZE = 1500
"""So many bytes of requests without an answer may be under way before it."""


class GuestError(GradeboxError):
    """The agent could not do what was asked. The machine is still sound."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(text.printable(message))
        self.code = code


def _inline(request: dict[str, object], payload: Bytes) -> bytes:
    """Return the request's frame, or nothing if it has to go through the inbox."""
    if not isinstance(payload, bytes) or len(payload) >= _INLINE_SIZE:
        return b""
    frame = encode(request, payload)
    return frame if len(frame) <= _INLINE_SIZE else b""


class Channel:
    def __init__(self, patience: float) -> None:
        self.patience = patience
        """How long the agent may take over a request."""
        self.console = Capture(64 << 10, tail=16 << 10)
        self.fault: str | None = None
        self.listeners: dict[int, Listener] = {}
        self.handles = itertools.count(1)
        self._socket, self.guest_socket = socket.socketpair()
        self._socket.settimeout(patience)
        self.inbox = open(os.memfd_create("inbox"), "r+b")  # noqa: SIM115
        self.inbox.truncate(INBOX_SIZE)
        self._changed = threading.Condition()
        self._turn = threading.Lock()
        self._reply: tuple[Event, bytes] | None = None
        self._is_batching = False
        self._held = b""
        self.told = 0
        """How many bytes of requests without an answer there have been."""
        self._heard = 0
        """How many of those the agent is known to have read."""

    def listen(self, console: int) -> None:
        """Read the channel and the console until the machine has ended."""
        reader = FrameReader()
        poll = select.poll()
        for fd in (console, self._socket.fileno()):
            poll.register(fd, select.POLLIN)
        while True:
            ready = {fd for fd, _ in poll.poll()}
            if self._socket.fileno() in ready and not self._receive(reader):
                poll.unregister(self._socket)
            if console in ready:
                if not (data := os.read(console, 1 << 16)):
                    break
                self.console.add(data)
        self.fail("the machine stopped")

    def _receive(self, reader: FrameReader) -> bool:
        try:
            data = self._socket.recv(1 << 18)
        except OSError:
            return False
        try:
            for event, payload in reader.feed(data):
                if event.event == "reply":
                    self._reply = event, payload
                elif event.event == "fault":
                    raise MachineError(text.printable(event.message[:200]))
                elif listener := self.listeners.get(event.handle):
                    listener(event, payload)
        except Exception as error:  # Whatever a listener made of the guest's bytes.
            self.fail(str(error) or type(error).__name__)
            return False
        self.wake()
        return bool(data)

    def wake(self) -> None:
        """Have everyone in `wait_for` look again."""
        with self._changed:
            self._changed.notify_all()

    def fail(self, cause: str) -> MachineError:
        self.fault = self.fault or cause
        self.wake()
        said = text.printable(text.clean(self.console.marked()[-2000:])).strip()
        return MachineError(f"{self.fault}: {said}" if said else self.fault)

    def wait_for(self, condition: Callable[[], object], timeout: float) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: condition() or self.fault, timeout)
        if condition():
            return True
        if self.fault:
            raise self.fail(self.fault)
        return False

    def await_reply(self, what: str, timeout: float) -> tuple[Event, bytes]:
        self.wait_for(lambda: self._reply, timeout)
        reply, self._reply = self._reply, None
        if not reply:
            raise self.fail(f"the machine did not {what} within {timeout:.0f} s")
        return reply

    @contextmanager
    def more_patient(self, times: float) -> Iterator[None]:
        self.patience *= times
        try:
            yield
        finally:
            self.patience /= times

    @contextmanager
    def batch(self, leaves_now: bool = True) -> Iterator[None]:
        """Let what is told meanwhile travel together: now, or at the next `flush` or call."""
        self._is_batching = True
        try:
            yield
        finally:
            self._is_batching = False
        if leaves_now:
            with self._turn:
                self._send(b"")

    def flush(self) -> None:
        """Any thread may call this. Whoever has the turn sends what is held anyway."""
        if self._turn.acquire(blocking=False):
            try:
                with suppress(MachineError):
                    self._send(b"")
            finally:
                self._turn.release()

    def tell(self, op: str, payload: Bytes = b"", /, **fields: object) -> None:
        """Make a request that has no answer. In a batch, its failure is a fault of the machine."""
        if self._is_batching and (frame := _inline({"op": op, "quiet": 1, **fields}, payload)):
            with self._turn:
                if self.told + len(frame) - self._heard <= _BATCH_SIZE:
                    self._held += frame
                    self.told += len(frame)
                    return
        self.call(op, payload, **fields)

    def note_heard(self, told: int) -> None:
        self._heard = max(self._heard, told)

    def call(self, op: str, payload: Bytes = b"", /, **fields: object) -> tuple[Event, bytes]:
        """Make a request. A payload that is not plain bytes always goes through the inbox."""
        request = {"op": op, **fields}
        with self._turn:
            if self.fault:
                raise self.fail(self.fault)
            frame = _inline(request, payload)
            try:
                self._send(frame or self._post(request, payload))
                reply, answer = self.await_reply(f"answer {op}", self.patience)
                self.note_heard(self.told)
            finally:
                if not frame:
                    self.inbox.truncate(0)
                    self.inbox.truncate(INBOX_SIZE)
        if reply.error:
            raise GuestError(reply.error, reply.message)
        return reply, answer

    def _send(self, frame: bytes) -> None:
        held, self._held = self._held, b""
        try:
            self._socket.sendall(held + frame)
        except OSError:
            raise self.fail("the machine stopped") from None

    def _post(self, request: dict[str, object], payload: Bytes) -> bytes:
        self.inbox.seek(0)
        self.inbox.writelines([payload] if isinstance(payload, bytes) else payload)
        size = self.inbox.tell()
        header = self.inbox.write(json.dumps(request).encode())
        self.inbox.flush()
        return encode({"payload": size, "header": header})

    def close(self) -> None:
        self.fail("the machine stopped")
        with self._turn:
            for resource in (self._socket, self.guest_socket, self.inbox):
                with suppress(OSError):
                    resource.close()
        self.listeners.clear()
