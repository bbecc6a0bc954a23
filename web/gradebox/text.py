"""Turns the bytes that a program wrote into text that is safe to store and send."""

import codecs


def clean(data: bytes) -> str:
    """Return valid Unicode without NUL."""
    return data.decode(errors="replace").replace("\0", "\ufffd")


def cut_mark(left_out: int) -> bytes:
    return f"\n[gradebox: {left_out} bytes cut]\n".encode()


def printable(text: str) -> str:
    """Disarm control characters, which a terminal or a log reader would obey."""
    return "".join(c if c in "\n\t" or c.isprintable() else repr(c)[1:-1] for c in text)


class Decoder:
    """Like `clean`, for a stream in which a character may span two pieces."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")

    def feed(self, data: bytes) -> str:
        return self._decoder.decode(data).replace("\0", "\ufffd")
