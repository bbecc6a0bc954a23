"""A session's one terminal, which any number of WebSockets may show."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gradebox.sorna.engine import Screen, Terminal

_SCROLLBACK = 16 << 10


class SharedScreen:
    def __init__(self, open_terminal: Callable[[Screen], Terminal]) -> None:
        self._open = open_terminal
        self._terminal: Terminal | None = None
        self._opening = threading.RLock()
        self._showing = threading.Lock()
        self._viewers: list[Screen] = []
        self._recent = b""
        self._size: tuple[int, int] | None = None

    def _show(self, data: bytes) -> None:
        with self._showing:
            self._recent = (self._recent + data)[-_SCROLLBACK:]
            for viewer in self._viewers:
                viewer(data)

    @contextmanager
    def terminal(self) -> Iterator[Terminal]:
        """Lend the terminal, which is opened at its first use."""
        with self._opening:
            if not self._terminal:
                self._terminal = self._open(self._show)
                if self._size:
                    self._terminal.resize(*self._size)
            yield self._terminal

    def resize(self, rows: int, columns: int) -> None:
        with self.terminal() as terminal:
            self._size = rows, columns
            terminal.resize(rows, columns)

    @contextmanager
    def shown_to(self, viewer: Screen) -> Iterator[None]:
        """A viewer first gets the latest output, so that its user does not face a blank screen."""
        with self._showing:
            if self._recent:
                viewer(self._recent)
            self._viewers.append(viewer)
        try:
            with self.terminal():
                pass
            yield
        finally:
            with self._showing:
                self._viewers.remove(viewer)

    @contextmanager
    def replacing(self) -> Iterator[None]:
        """Close the terminal for a restart, and open another for those who are watching."""
        with self._opening:
            if self._terminal:
                self._terminal.close()
            self._terminal, self._recent = None, b""
            yield
            if self._viewers:
                with self.terminal():
                    pass
