"""Going on with a download that was cut off, where the server vouches that the file is still the same."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

LONGEST_VALIDATOR = 80  # it has to fit in a file's name


@dataclass
class Partial:
    """The start of a reply in `path`. Without a validator, an ETag or a date, nothing may be added to it."""

    path: Path
    validator: str | None = None

    @property
    def size(self) -> int:
        """The bytes that need not be asked for again."""
        return self.path.stat().st_size if self.validator and self.path.exists() else 0

    def request_headers(self) -> dict[str, str]:
        """Ask for the rest, or for all if the file has changed."""
        if not (self.validator and self.size):
            return {}
        return {"Range": f"bytes={self.size}-", "If-Range": self.validator, "Accept-Encoding": "identity"}

    def start(self, headers: Mapping[str, str]) -> None:
        """Begin anew with a whole reply."""
        self.path.write_bytes(b"")
        self.validator = _validator(headers)

    def is_continued_by(self, headers: Mapping[str, str]) -> bool:
        """Whether a reply holds just the rest. Some servers ignore If-Range, so the validator is compared."""
        span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", headers.get("Content-Range", "").strip())
        if span is None or (int(span[1]), int(span[2]) + 1) != (self.size, int(span[3])):
            return False
        return self.validator is not None and _validator(headers) == self.validator

    def set_aside(self, stem: Path) -> None:
        """Keep the bytes for a later run. The name holds the validator, so that one rename moves both."""
        with suppress(OSError):
            if self.validator and self.size:
                stem.parent.mkdir(exist_ok=True)
                self.path.replace(f"{stem}.{self.validator.encode().hex()}")

    def take_up(self, stem: Path) -> None:
        """Take over what an earlier run set aside, unless another run has done so."""
        for kept in stem.parent.glob(f"{stem.name}.*"):
            with suppress(OSError, ValueError):
                validator = bytes.fromhex(kept.suffix[1:]).decode()
                kept.replace(self.path)
                self.path.touch()  # or another run would sweep it away as abandoned
                self.validator = validator


def _validator(headers: Mapping[str, str]) -> str | None:
    """Ranges count the bytes as sent, so neither a compressed reply nor a weak ETag will do."""
    if headers.get("Content-Encoding", "identity") != "identity":
        return None
    tag = headers.get("ETag", "")
    if tag and not tag.startswith("W/") and len(tag) <= LONGEST_VALIDATOR:
        return tag
    return headers.get("Last-Modified") or None
