"""A file's bytes as chunks of whole lines: unzipped, valid UTF-8, and each line ending in one LF."""

import codecs
import gzip
import io
import logging
import os
import shutil
import stat
import tempfile
import weakref
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from streamverify_kafka.errors import InputError

CHUNK_BYTES = 1 << 18
MAX_LINE_BYTES = 1 << 20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"PAR1\x15": "a Parquet file; export it as CSV",
    b"\xfd7zXZ\x00": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    b"```": "a Markdown code block; remove its first and last line",
    b"BZh91AY&SY": "compressed with bzip2; unpack it, or use gzip",
}

Progress = Callable[[int], None]


class Chunk(NamedTuple):
    line: int  # the number of its first line
    data: bytes


class Text:
    """An open file that can be read from its start any number of times."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.name = str(path) if str(path).isprintable() else repr(str(path))
        self.guesses: list[str] = []
        try:
            self._file = _open_seekable(path)
            weakref.finalize(self, self._file.close)
            self.gzipped = self._file.read(2) == b"\x1f\x8b"
            self.size = self._file.seek(0, os.SEEK_END)
        except (OSError, ValueError) as error:
            raise self.error(None, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
        head = next(self._bytes(1024, None), b"")
        for magic, what in _NOT_TEXT.items():
            if head.startswith(magic):
                raise self.error(None, f"this is {what}")
        self._mark = next((mark for mark in _BYTE_ORDER_MARKS if head.startswith(mark)), b"")
        self.encoding = codecs.lookup(_BYTE_ORDER_MARKS.get(self._mark) or encoding or _unmarked(head)).name

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}")

    def warn(self, line: int, content: str, guess: str) -> None:
        """Says how something in the file was understood, where the user may have meant otherwise."""
        self.guesses.append(f"{self.name}, line {line}: {content[:40]!r} {guess}")
        logging.getLogger("streamverify").warning("warning: %s", self.guesses[-1])

    def chunks(self, start: int, progress: Progress | None = None) -> Iterator[Chunk]:
        """Everything from line `start` on."""
        line, rest = 1, b""
        for piece in _with_line_feeds(self._utf8(progress)):
            first = piece.find(b"\n")
            if len(rest) + (len(piece) if first < 0 else first) > MAX_LINE_BYTES:
                raise self.error(line, f"the line has over {MAX_LINE_BYTES} bytes; put one edge on each line")
            if first < 0:
                rest += piece
                continue
            end = piece.rfind(b"\n") + 1
            data, rest = rest + memoryview(piece)[:end], piece[end:]
            count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            if line >= start:
                yield self._checked(line, data)
            elif line + count > start:
                yield self._checked(start, data.split(b"\n", start - line)[-1])
            line += count

    def lines(self, start: int) -> Iterator[tuple[int, str]]:
        """The numbered lines from `start` on that are not blank, without the space around them."""
        for chunk in self.chunks(start):
            for number, line in enumerate(io.BytesIO(chunk.data), chunk.line):
                if stripped := line.decode().strip():
                    yield number, stripped

    def _checked(self, line: int, data: bytes) -> Chunk:
        fault = data.find(b"\0")
        if fault < 0 and self.encoding != "utf-8":
            fault = data.find("\N{REPLACEMENT CHARACTER}".encode())
        if fault < 0 and not data.isascii():
            try:
                data.decode()
            except UnicodeDecodeError as error:
                fault = error.start
        if fault >= 0:
            cause = f"this is not {self.encoding} text" if data[fault] else "a zero byte is not text"
            likely = "cp1252" if data[fault] else "utf-16"
            raise self.error(
                line + data.count(b"\n", 0, fault),
                f"{cause}; name the file's encoding, as in --encoding {likely}",
            )
        return Chunk(line, data)

    def _utf8(self, progress: Progress | None) -> Iterator[bytes]:
        """Undecodable bytes pass through, or become U+FFFD, so that `_checked` can name their line."""
        pieces = self._bytes(CHUNK_BYTES, progress, skip=len(self._mark))
        if self.encoding == "utf-8":
            yield from pieces
            return
        try:
            for text in codecs.iterdecode(pieces, self.encoding, "replace"):
                yield text.encode(errors="surrogatepass")
        except UnicodeError:
            raise self.error(None, f"this is not {self.encoding} text; check --encoding") from None

    def _bytes(self, size: int, progress: Progress | None, skip: int = 0) -> Iterator[bytes]:
        cursor = _Cursor(self._file)
        stream = gzip.GzipFile(fileobj=cursor, mode="rb") if self.gzipped else cursor
        while True:
            try:
                stream.read(skip)
                piece, skip = stream.read(size), 0
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise self.error(None, "the gzip data is cut short or damaged; copy the file again") from None
            except OSError as error:
                raise self.error(None, f"cannot be read: {error.strerror}") from None
            if progress is not None:
                progress(cursor.offset)
            if not piece:
                return
            yield piece


class Lines:
    """The lines of one chunk. A quoted field that is open at its end draws in the next chunk too."""

    def __init__(self, chunk: Chunk, following: Iterator[Chunk]) -> None:
        self.number = chunk.line - 1  # of the line that was taken last
        self._waiting = _split(chunk)
        self._following = following

    def __iter__(self) -> Iterator[str]:
        while self._waiting:
            self.number += 1
            yield self._waiting.popleft()

    def continuation(self) -> Iterator[str]:
        """Further lines for the row that is being read."""
        size = 0
        while size <= MAX_LINE_BYTES:
            if not self._waiting:
                chunk = next(self._following, None)
                if chunk is None:
                    return
                self._waiting = _split(chunk)
            self.number += 1
            line = self._waiting.popleft() + "\n"
            size += len(line)
            yield line


class _Cursor:
    """A position of its own in a shared file, so that two readings do not disturb each other."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.offset = 0

    def read(self, size: int, /) -> bytes:
        self._file.seek(self.offset)
        data = self._file.read(size)
        self.offset += len(data)
        return data

    def seek(self, offset: int, /) -> None:
        self.offset = offset


def _split(chunk: Chunk) -> deque[str]:
    return deque(chunk.data[:-1].decode().split("\n"))


def _open_seekable(path: Path) -> IO[bytes]:
    """A pipe can be read only once, so it is copied to a file that vanishes when it is closed."""
    file = open(path, "rb")  # noqa: SIM115
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return file
    with file:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def _unmarked(head: bytes) -> str:
    """Text has no zero bytes, except in UTF-16, where they are the high half of each ASCII character."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 8 > len(head) and min(even, odd) * 4 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _without_returns(piece: bytes) -> bytes:
    """Searching for one byte is several times quicker than for two, so files of only CRLF do that."""
    codes = np.frombuffer(piece, np.uint8)
    if ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return piece.replace(b"\r", b"") + b"\n" * piece.endswith(b"\r")


def _with_line_feeds(pieces: Iterator[bytes]) -> Iterator[bytes]:
    last = b"\n"
    for piece in pieces:
        split_pair = last == b"\r" and piece.startswith(b"\n")
        last = piece[-1:]
        if b"\r" in piece:
            piece = _without_returns(piece)
        yield piece[1:] if split_pair else piece
    if last not in b"\r\n":
        yield b"\n"
