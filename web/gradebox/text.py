"""Turns the bytes that a program wrote into text that is safe to store and send."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTINUATIONS = bytes(range(0x80, 0xC0))
GUESS = "cp1252"
"""Latin-1 as Windows has it, with quotes and dashes in place of control characters."""


def clean(data: bytes) -> str:
    """Return valid Unicode without NUL."""
    return data.decode(errors="replace").replace("\0", "\ufffd")


def encoding_of(start: bytes, end: bytes = b"") -> str:
    """Tell the encoding of a file. `end` is its last part, if the middle is left out."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start:
        return _utf_16_without_mark(start[:4096]) or "utf-8"
    # A character may be cut in two at either side of the gap, or by the program's end.
    parts = start, end.lstrip(_CONTINUATIONS)
    text = "".join(
        codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(p) for p in parts
    )
    sound = text.encode(errors="ignore")
    return GUESS if sound.isascii() and len(sound) < len(text) else "utf-8"


def _utf_16_without_mark(start: bytes) -> str:
    """In Latin text, every second byte is zero."""
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        zeros = start[high::2].count(0)
        if zeros >= max(4, 0.8 * len(start) / 2) and 0 not in start[low::2]:
            return encoding
    return ""


def as_utf_8(data: bytes, encoding: str) -> bytes:
    if encoding != "utf-8":
        data = data.decode(encoding, errors="replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def whole_characters(start: bytes, end: bytes) -> tuple[bytes, bytes]:
    """Drop the pieces of the UTF-8 characters that a cut between the two parts went through."""
    decoder = codecs.getincrementaldecoder("utf-8")("ignore")
    decoder.decode(start[-3:])
    return start.removesuffix(decoder.getstate()[0]), end[:3].lstrip(_CONTINUATIONS) + end[3:]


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


def as_cell(text: str) -> str:
    """Keep a spreadsheet from taking a text for a formula, or from dropping digits of an id."""
    cell = printable(text)
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@", "＝", "＋", "－", "＠"))
    would_change = cell.isdecimal() and (len(cell) > 15 or (cell[0] == "0" and len(cell) > 1))
    return f"'{cell}" if is_formula or would_change or cell.startswith(("\t", "\n")) else cell


def decoded(data: bytes) -> str:
    """Read a whole file in whatever encoding it was saved."""
    return clean(as_utf_8(data, encoding_of(data)))


def cut(text: str, most: int) -> str:
    """Leave out the middle of a text that is too long."""
    if len(text) <= most:
        return text
    return (
        f"{text[: most // 2]}\n[gradebox: {len(text) - most} characters cut]\n{text[-most // 2 :]}"
    )
