"""Turns the names in an archive into those that its own files use for them."""

from __future__ import annotations

import struct
from _collections_abc import Callable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from zipfile import ZipInfo

MAX_EVIDENCE = 2 << 20
"""How much of an archive's files is searched for a name."""

# What Windows writes zips in, and the letters beyond ASCII of the languages that use each.
# Of equally good guesses, the first wins.
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєїў"
_WESTERN = "àáâãäåæçèéêëìíîïðñòóôõöøùúûüýþß"
_LETTERS = {
    "cp850": _WESTERN,
    "cp437": _WESTERN,
    "cp852": "áâäăąćçčďđéęěíîĺľłńňóôöőŕřśşšţťúüůűýźżž",
    "cp857": "âçğıîöşûü",
    "cp866": _CYRILLIC,
    "cp737": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώ",
    "cp1252": _WESTERN,
    "cp1251": _CYRILLIC,
}
# Two-byte code pages, and where each keeps its everyday characters.
_EVERYDAY = {
    "cp932": (0x829F, 0x9872),
    "cp949": (0xB0A1, 0xC8FE),
    "cp936": (0xB0A1, 0xD7F9),
    "cp950": (0xA440, 0xC67E),
}
GUESSED = (*_LETTERS, *_EVERYDAY)
CODE_PAGES = (*GUESSED, "cp720", "cp775", "cp862", "cp874", "cp1250", "cp1258")

_IS_UTF_8, _UNICODE_PATH = 0x800, 0x7075
_SAMPLE = 200


def legacy_name(member: ZipInfo) -> bytes | None:
    """Return the bytes of a name, if the zip does not tell what they mean."""
    if member.flag_bits & _IS_UTF_8 or _unicode_path(member):
        return None
    raw = member.orig_filename.encode("cp437")
    try:
        raw.decode()  # macOS and Info-ZIP write UTF-8 without saying so.
    except UnicodeError:
        return raw
    return None


def zip_name(member: ZipInfo, code_page: str) -> str:
    if member.flag_bits & _IS_UTF_8:
        name = member.orig_filename
    elif raw := legacy_name(member):
        name = raw.decode(code_page, errors="surrogateescape")
    else:
        name = _unicode_path(member) or member.orig_filename.encode("cp437").decode()
    return name.partition("\0")[0].replace("\\", "/")


def _unicode_path(member: ZipInfo) -> str:
    """Read Info-ZIP's extra field, unless the name has changed since that was written."""
    from zlib import crc32

    extra = member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        field, extra = extra[4 : 4 + size], extra[4 + size :]
        if kind == _UNICODE_PATH:
            expected = struct.pack("<BI", 1, crc32(member.orig_filename.encode("cp437")))
            return field[5:].decode() if field.startswith(expected) else ""
    return ""


def guess_code_page(raw_names: list[bytes], evidence: bytes) -> str:
    """Prefer the reading that the archive's own files use, and then the one most like words."""
    sample = b"/".join(name[-255:] for name in raw_names[:_SAMPLE])

    def merit(code_page: str) -> tuple[int, float]:
        text = sample.decode(code_page, errors="replace").replace("\\", "/")
        stems = {part.rpartition(".")[0] or part for part in text.split("/")}
        mentions = sum(not stem.isascii() and stem.encode() in evidence for stem in stems)
        return mentions, _plausibility(text, code_page)

    return max(GUESSED, key=merit)


def _plausibility(text: str, code_page: str) -> float:
    marks = [
        _fits(before, letter, after, code_page)
        for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False)
        if not letter.isascii()
    ]
    return sum(marks) / max(1, len(marks))


def _fits(before: str, letter: str, after: str, code_page: str) -> bool:
    beside_ascii = any(other.isascii() and other.isalpha() for other in (before, after))
    if code_page in _EVERYDAY:
        first, last = _EVERYDAY[code_page]
        number = int.from_bytes(letter.encode(code_page, errors="replace"))
        return first <= number <= last and not beside_ascii
    if letter.lower() not in _LETTERS[code_page] or (before.islower() and letter.isupper()):
        return False
    # Accents come among plain letters, and other alphabets do not.
    return beside_ascii == (letter < "\u0370")


def composed(name: str, is_mentioned: Callable[[str], bool]) -> str:
    """macOS stores ä as a and two dots, but finds the file under either. Scripts have ä."""
    from unicodedata import normalize

    whole = normalize("NFC", name)
    return name if whole == name or (is_mentioned(name) and not is_mentioned(whole)) else whole
