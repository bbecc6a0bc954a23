"""Presents the start of a disk as a file, and a compressed file as its content."""

from __future__ import annotations

import ctypes
import errno
import io
import os
import zlib

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO
    from zipfile import ZipFile, ZipInfo

    from _typeshed import WriteableBuffer

_DEFLATE64, _ZSTD = 9, 93


class Slice(io.RawIOBase):
    """The first `size` bytes of an open disk."""

    def __init__(self, fd: int, size: int) -> None:
        self._fd, self._size, self._position = fd, size, 0
        self.fault: OSError | None = None
        """Decoders turn any error into one of their own, which would blame the archive."""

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
        try:
            count = os.preadv(self._fd, [view], self._position)
            if view and not count:
                raise OSError(errno.EIO, "the disk ends too soon")
        except OSError as error:
            self.fault = error
            raise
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


class _Deflate64(io.RawIOBase):
    def __init__(self, source: io.BufferedIOBase) -> None:
        from _inflate64 import Inflater

        self._source, self._inflater = source, Inflater()
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        # In small pieces, since the output has no bound and a byte can stand for 30,000.
        while not self._ready and (piece := self._source.read(512)):
            self._ready = memoryview(self._inflater.inflate(piece))
        view = memoryview(buffer)[: len(self._ready)]
        view[:], self._ready = self._ready[: len(view)], self._ready[len(view) :]
        return len(view)


class _Checked(io.RawIOBase):
    """Holds a zip's member to the size and the sum that the zip gives for it."""

    def __init__(self, source: io.RawIOBase, member: ZipInfo) -> None:
        self._source, self._left, self._expected, self._sum = (
            source,
            member.file_size,
            member.CRC,
            0,
        )

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)[: self._left]
        count = (self._source.readinto(view) or 0) if self._left else 0
        self._left -= count
        self._sum = zlib.crc32(view[:count], self._sum)
        if not count and (self._left or self._sum != self._expected):
            raise ValueError("its checksum is wrong")
        return count


def open_member(archive: ZipFile, member: ZipInfo) -> IO[bytes]:
    """Like ZipFile.open, with the methods that it lacks. Windows uses Deflate64 for large zips."""
    import copy

    if member.compress_type not in (_DEFLATE64, _ZSTD):
        return archive.open(member)
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = 0, member.compress_size
    del stored.CRC
    packed: io.BufferedIOBase = archive.open(stored)  # type: ignore[assignment]
    decoder = _Deflate64 if member.compress_type == _DEFLATE64 else _Zstd
    return io.BufferedReader(_Checked(decoder(packed), member))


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
