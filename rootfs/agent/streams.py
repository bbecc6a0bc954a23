"""Open files that the host names by number: it reads them as events and writes to them."""

import _socket
import os
import select
import time
from _collections_abc import Callable

Emit = Callable[[dict[str, object], bytes], None]

_CHUNK = 32 * 1024
_SHORT = 4096
_BACKLOG = 1 << 20
# A program that prints in a loop would wake us for each line. After so many small pieces in a row,
# we let its pipe fill for a moment instead.
_BURST, _SMALL, _REST = 32, 1024, 0.005


class Stream:
    def __init__(self, fd: int) -> None:
        self.fd = fd
        self.watched = False
        self.listening = False
        self.closing = False
        self.is_borrowed = False
        """Its file is closed with another stream, which lasts longer."""
        self.outgoing = bytearray()
        self.allowance = 0
        self.dropped = 0
        self.tail = b""
        self.tail_size = 0
        self.forward: int | None = None


class Streams:
    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self._open: dict[int, Stream] = {}
        self._accepted = 0
        self._burst = 0, 0
        """The stream that was read last, and how many small pieces it has given."""
        self._rested_at = 0.0

    def resting_for(self) -> float | None:
        left = self._rested_at - time.monotonic()
        return left if left > 0 else None

    def add(self, handle: int, fd: int) -> Stream:
        self._open[handle] = Stream(fd)
        return self._open[handle]

    def fd(self, handle: int) -> int:
        return self._open[handle].fd

    def watch(self, handle: int, limit: int, tail: int, forward: int | None) -> None:
        """Send the first `limit` and last `tail` bytes to the host, and all to `forward`."""
        stream = self._open[handle]
        os.set_blocking(stream.fd, False)
        stream.watched = True
        stream.allowance, stream.tail_size, stream.forward = limit, tail, forward

    def write(self, handle: int, data: bytes) -> int:
        """Queue data, and return how much is waiting for the reader."""
        stream, self._burst = self._open[handle], (0, 0)  # The answer is not to be kept waiting.
        os.set_blocking(stream.fd, False)
        stream.outgoing += data
        self._push(handle, stream)
        return len(stream.outgoing)

    def close(self, handle: int, discard: bool = False) -> None:
        """Close a stream, once its reader has taken what is queued."""
        if stream := self._open.get(handle):
            stream.closing = True
            stream.watched = False
            if discard:
                stream.outgoing.clear()
            self._push(handle, stream)

    def interests(self, is_resting: bool) -> dict[int, tuple[int, int]]:
        """Map each file that has work to its handle and poll mask."""
        wanted = {}
        for handle, stream in self._open.items():
            if is_resting and handle == self._burst[0] and not stream.outgoing:
                continue
            mask = select.POLLOUT if stream.outgoing else 0
            if stream.listening or (stream.watched and not self._is_held_up(stream)):
                mask |= select.POLLIN
            if mask:
                wanted[stream.fd] = handle, mask
        return wanted

    def serve(self, handle: int) -> None:
        if stream := self._open.get(handle):
            if stream.listening:
                self._accept(handle, stream)
            elif stream.watched and not self._is_held_up(stream):
                self._pull(handle, stream)
            self._push(handle, stream)

    def drain(self) -> None:
        """Send what has been written so far. Bounded, since a writer may still be running."""
        for handle, stream in list(self._open.items()):
            for _ in range(_BACKLOG // _CHUNK + 1):
                if not stream.watched or not self._pull(handle, stream):
                    break

    def send_if_short(self, handle: int) -> None:
        """Spare the host a request for a file's content."""
        if stream := self._open.get(handle):
            data = os.pread(stream.fd, _SHORT + 1, 0)
            if len(data) <= _SHORT:
                self._emit({"event": "end", "handle": handle}, data)

    def _is_held_up(self, stream: Stream) -> bool:
        target = self._open.get(stream.forward) if stream.forward is not None else None
        return target is not None and len(target.outgoing) > _BACKLOG

    def _accept(self, handle: int, stream: Stream) -> None:
        listener = _socket.socket(fileno=stream.fd)
        try:
            fd, _ = listener._accept()  # type: ignore[attr-defined]
        finally:
            listener.detach()
        self._accepted -= 1  # The host counts upwards, so the numbers cannot collide.
        self.add(self._accepted, fd)
        self._emit({"event": "accept", "handle": handle, "accepted": self._accepted}, b"")

    def _pull(self, handle: int, stream: Stream) -> bool:
        try:
            data = os.read(stream.fd, _CHUNK)
        except BlockingIOError:
            return False
        except OSError:  # A terminal ends with EIO, a socket perhaps with a reset.
            data = b""
        if not data:
            stream.watched = False
            self._emit({"event": "end", "handle": handle, "dropped": stream.dropped}, stream.tail)
            if stream.forward is not None:
                self.close(stream.forward)
            return False
        count = self._burst[1] if self._burst[0] == handle else 0
        self._burst = handle, count + 1
        if count >= _BURST and len(data) < _SMALL:
            self._rested_at = time.monotonic() + _REST
        if stream.forward in self._open:
            self.write(stream.forward, data)
        sent, rest = data[: stream.allowance], data[stream.allowance :]
        stream.allowance -= len(sent)
        if sent:
            self._emit({"event": "data", "handle": handle}, sent)
        if rest:
            stream.dropped += len(rest)
            stream.tail = (stream.tail + rest)[-stream.tail_size :] if stream.tail_size else b""
        return True

    def _push(self, handle: int, stream: Stream) -> None:
        try:
            while stream.outgoing:
                del stream.outgoing[: os.write(stream.fd, stream.outgoing)]
        except BlockingIOError:
            return
        except OSError:  # The reader has gone.
            stream.outgoing.clear()
        if stream.closing and not self._open.pop(handle).is_borrowed:
            os.close(stream.fd)
