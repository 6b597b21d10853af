"""Unpacking within the limit on size."""

import bz2
import gzip
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from cwgeo.sizes import require_within

CHUNK_BYTES = 1 << 22


def _require_small(path: Path, size_bytes: int) -> None:
    what = f"{path} unpacks to at least {size_bytes / 1e6:,.0f} MB"
    require_within("UNPACKED_MB", size_bytes / 1e6, what, "Unpack it yourself and cut it to the study")


def require_small_zip(path: Path) -> None:
    """Refuse a zip file, spreadsheets included, that says it unpacks to too much. Other files pass."""
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
        _require_small(path, sum(member.file_size for member in archive.infolist()))


def unpacked_chunks(path: Path) -> Iterator[bytes]:
    """The content of a .gz or .bz2 file, piece by piece."""
    zipped = path.suffix.lower() == ".gz"
    with gzip.open(path) if zipped else bz2.open(path) as packed:
        chunk, size_bytes = packed.read(CHUNK_BYTES), 0
        if zipped and len(chunk) == CHUNK_BYTES:
            with path.open("rb") as file:  # gzip ends with its size, which saves unpacking to find out
                file.seek(-4, 2)
                _require_small(path, int.from_bytes(file.read(), "little"))
        while chunk:
            _require_small(path, size_bytes := size_bytes + len(chunk))
            yield chunk
            chunk = packed.read(CHUNK_BYTES)
