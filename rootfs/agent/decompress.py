"""Presents the start of a disk as a file, and a compressed file as its content."""

from __future__ import annotations

import ctypes
import io
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class Slice(io.RawIOBase):
    """The first `size` bytes of an open disk."""

    def __init__(self, fd: int, size: int) -> None:
        self._fd, self._size, self._position = fd, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("seek before the start")
        self._position = position
        return position

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)[: max(0, self._size - self._position)]
        count = os.preadv(self._fd, [view], self._position)
        self._position += count
        return count


class _ZstdBuffer(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), ("size", ctypes.c_size_t), ("used", ctypes.c_size_t))


class _Zstd(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase) -> None:
        self._source = source
        self._library = library = ctypes.CDLL("libzstd.so.1")
        library.ZSTD_createDStream.restype = ctypes.c_void_p
        library.ZSTD_decompressStream.restype = ctypes.c_size_t
        library.ZSTD_getErrorName.restype = ctypes.c_char_p
        self._state = ctypes.c_void_p(library.ZSTD_createDStream())
        self._chunk = ctypes.create_string_buffer(1 << 16)
        self._input = _ZstdBuffer(ctypes.addressof(self._chunk), 0, 0)
        self._between_frames = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)
        output = _ZstdBuffer(ctypes.addressof(ctypes.c_char.from_buffer(view)), len(view), 0)
        while not output.used:
            if self._input.used == self._input.size:
                self._input.size, self._input.used = self._source.readinto(self._chunk), 0
            rest = self._chunk.raw[self._input.used : self._input.size]
            if self._between_frames and not rest.strip(b"\0"):
                break
            pointers = ctypes.byref(output), ctypes.byref(self._input)
            code = ctypes.c_size_t(self._library.ZSTD_decompressStream(self._state, *pointers))
            if self._library.ZSTD_isError(code):
                raise ValueError(f"zstd: {self._library.ZSTD_getErrorName(code).decode()}")
            self._between_frames = code.value == 0
            if not (rest or output.used):
                raise EOFError
        return int(output.used)


def decompressed(source: io.BufferedReader) -> io.BufferedIOBase:
    magic = source.peek(512)[:512]
    if magic[257:262] == b"ustar":  # A tar whose first name could pass for a signature.
        return source
    if magic.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=source)
    if magic.startswith(b"\xfd7zXZ\0"):
        import lzma

        return lzma.LZMAFile(source)
    if magic.startswith(b"BZh"):
        import bz2

        return bz2.BZ2File(source)
    if magic.startswith(b"\x28\xb5\x2f\xfd") or magic[1:4] == b"\x2a\x4d\x18":
        return io.BufferedReader(_Zstd(source))
    return source
