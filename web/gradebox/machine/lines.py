"""Cuts a program's stream into lines of bounded length."""

from collections.abc import Callable


class Lines:
    def __init__(self, limit: int, on_line: Callable[[bytes], None]) -> None:
        """A line longer than `limit` is dropped."""
        self._limit, self._on_line = limit, on_line
        self._line: bytearray | None = bytearray()

    def __call__(self, data: bytes) -> None:
        for number, piece in enumerate(data.split(b"\n")):
            if number:
                line, self._line = self._line, bytearray()
                if line:
                    self._on_line(bytes(line))
            if self._line is not None:
                self._line += piece
                if len(self._line) > self._limit:
                    self._line = None
