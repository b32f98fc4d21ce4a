"""A log's bytes, out of whatever it is packed and encoded in."""

import bz2
import codecs
import gzip
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain
from pathlib import Path
from typing import IO, cast

from streamer.errors import UserError
from tss_catalog.files import encoding_of

MAX_OPEN_LOGS = 500
_CHUNK_BYTES = 1 << 16


@dataclass
class Stream:
    name: str
    file: IO[bytes]
    cut_short: str | None = None
    """Why the stream ended early, if it did."""

    def chunks(self) -> Iterator[bytes]:
        """The content as UTF-8, or as it is if it is in some 8-bit encoding."""
        chunks = self._raw_chunks()
        head = next(chunks, b"")
        encoding = encoding_of(head)
        if encoding == "utf-8-sig":
            return chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
        return (text.encode() for text in codecs.iterdecode(chain([head], chunks), encoding, errors="replace"))

    def _raw_chunks(self) -> Iterator[bytes]:
        try:
            while chunk := cast(BufferedReader, self.file).read1(_CHUNK_BYTES):
                yield chunk
        except (EOFError, OSError, zlib.error, zipfile.BadZipFile) as error:
            self.cut_short = str(error)


class Archives(ExitStack):
    """Opens logs, and knows how far through them the reading is."""

    def __init__(self) -> None:
        super().__init__()
        self._files: list[IO[bytes]] = []
        self.total_bytes = 0

    @property
    def read_bytes(self) -> int:
        return sum(file.tell() for file in self._files)

    def open(self, path: str) -> list[Stream]:
        """A stream for the file, or for each member of a zip file. `-` is standard input."""
        try:
            file = cast(BufferedReader, sys.stdin.buffer if path == "-" else self.enter_context(Path(path).open("rb")))  # noqa: SIM115
            if path != "-" and file.seekable():
                self._files.append(file)
                self.total_bytes += Path(path).stat().st_size
            return self._unpacked("standard input" if path == "-" else path, file)
        except OSError as error:
            raise UserError(f"{path}: {error.strerror or error}") from error
        except (zipfile.BadZipFile, RuntimeError) as error:
            raise UserError(f"{path}: cannot be unzipped: {error}") from error

    def _unpacked(self, name: str, file: BufferedReader, *, in_zip: bool = False) -> list[Stream]:
        magic = file.peek(4)
        if magic.startswith((b"\x1f\x8b", b"BZh")):
            unpack = bz2.open if magic.startswith(b"BZh") else gzip.open
            return [Stream(name, cast(IO[bytes], self.enter_context(unpack(file))))]
        if not magic.startswith(b"PK\x03\x04") or in_zip:
            return [Stream(name, file)]
        if not file.seekable():
            raise UserError(f"{name}: a zip file cannot be read from a pipe; give its path")
        archive = self.enter_context(zipfile.ZipFile(file))
        members = [each for each in archive.namelist() if not each.endswith("/") and not each.startswith("__MACOSX")]
        if "[Content_Types].xml" in members:
            raise UserError(f"{name}: is a spreadsheet or a document; save it as CSV")
        if len(members) > MAX_OPEN_LOGS:
            raise UserError(f"{name}: holds {len(members)} files; the limit is {MAX_OPEN_LOGS}")
        opened = ((member, cast(BufferedReader, self.enter_context(archive.open(member)))) for member in members)
        return [stream for member, each in opened for stream in self._unpacked(f"{name}:{member}", each, in_zip=True)]
