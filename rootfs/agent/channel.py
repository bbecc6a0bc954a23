"""The agent's end of the line to the host; the format is in docs/architecture.md."""

from __future__ import annotations

import json
import os
import struct
import tty
from _collections_abc import Iterator

from agent import linux, system

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SIZES = struct.Struct("<II")
_CHUNK = 1 << 20
_WORTH_A_WRITE = 16 << 10


def disk(letter: str) -> str:
    return os.environ["GB_DISKS"] + letter


class Payload:
    """The bytes of a request: those that came with it, or the start of the inbox disk."""

    def __init__(self, inline: bytes, size_on_disk: int = 0) -> None:
        self.size = size_on_disk or len(inline)
        self._inline = inline
        self._on_disk = size_on_disk

    def __iter__(self) -> Iterator[bytes]:
        if self._on_disk:
            yield from _read_inbox(0, self._on_disk)
        else:
            yield self._inline

    def read(self) -> bytes:
        return b"".join(self)


def _read_inbox(offset: int, size: int) -> Iterator[bytes]:
    # Closing the disk drops its cached pages, so the next request sees what the host wrote then.
    with open(disk("b"), "rb", buffering=0) as inbox:
        if size < _CHUNK:
            os.posix_fadvise(inbox.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        inbox.seek(offset)
        while size and (chunk := inbox.read(min(size, _CHUNK))):
            size -= len(chunk)
            yield chunk


class Channel:
    def __init__(self, device: str) -> None:
        self.fd = system.open_when_ready(device)
        self._unread, self._unsent = b"", bytearray()
        if os.isatty(self.fd):
            tty.setraw(self.fd)

    def send(self, header: dict[str, object], payload: bytes = b"") -> None:
        text = json.dumps(header).encode()
        self._unsent += _SIZES.pack(len(text), len(payload)) + text + payload
        if len(self._unsent) > _WORTH_A_WRITE:
            self.flush()

    def flush(self) -> None:
        unsent, self._unsent = self._unsent, bytearray()
        linux.write_all(self.fd, unsent)

    def receive(self) -> tuple[dict[str, Any], Payload]:
        header_size, payload_size = _SIZES.unpack(self._read(_SIZES.size))
        body = self._read(header_size + payload_size)
        header = json.loads(body[:header_size])
        if "op" in header:
            return header, Payload(body[header_size:])
        size = header["payload"]
        return json.loads(b"".join(_read_inbox(size, header["header"]))), Payload(b"", size)

    @property
    def has_more(self) -> bool:
        return bool(self._unread)

    def _read(self, size: int) -> bytes:
        while len(self._unread) < size:
            if not (more := os.read(self.fd, 4096)):
                raise EOFError("the host has gone")
            self._unread += more
        data, self._unread = self._unread[:size], self._unread[size:]
        return data
