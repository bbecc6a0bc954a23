"""What a session has put out since its last reply, in order."""

import threading
from collections import Counter

from gradebox.text import Decoder

MAX_TEXT = 524_288
"""Characters of stdout, and of stderr, in one reply."""
MAX_MEDIA, MAX_ITEMS = 32 << 20, 10_000
_CUT = "\n[gradebox: output cut]\n"

Item = tuple[str, str | tuple[str, str]]


class Console:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._decoders = {"stdout": Decoder(), "stderr": Decoder()}
        self._items: list[tuple[str, list[str]]] = []
        self._sizes: Counter[str] = Counter()
        self._is_cut = False

    def write(self, stream: str, data: bytes) -> None:
        with self._lock:
            text, room = (
                self._decoders[stream].feed(data),
                MAX_TEXT - len(_CUT) - self._sizes[stream],
            )
            if len(self._items) >= MAX_ITEMS:
                room = 0
            self._is_cut |= len(text) > room
            if kept := text[:room]:
                self._sizes[stream] += len(kept)
                self._append(stream, kept)

    def _append(self, stream: str, text: str) -> None:
        if self._items and self._items[-1][0] == stream:
            self._items[-1][1].append(text)
        else:
            self._items.append((stream, [text]))

    def say(self, message: str) -> None:
        """Add a line of our own, however full the console is."""
        with self._lock:
            self._append("stderr", f"gradebox: {message}\n")

    def show(self, kind: str, data: str) -> None:
        with self._lock:
            self._sizes["media"] += len(kind) + len(data)
            if self._sizes["media"] > MAX_MEDIA or len(self._items) >= MAX_ITEMS:
                self._is_cut = True
            else:
                self._items.append(("media", [kind, data]))

    def take(self) -> list[Item]:
        with self._lock:
            if self._is_cut:
                self._append("stderr", _CUT)
            items, self._items, self._is_cut = self._items, [], False
            self._sizes.clear()
        return [(kind, (of[0], of[1]) if kind == "media" else "".join(of)) for kind, of in items]
