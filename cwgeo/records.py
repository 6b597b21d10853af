"""The JSON files of problem and plan folders, and their format version."""

import json
from pathlib import Path
from typing import Any

from cwgeo.errors import InputError
from cwgeo.files import decode, read_bytes

FORMAT_VERSION = 2
MANIFEST = ".cwgeo-files"  # lists what cwgeo wrote in a folder

Record = dict[str, Any]


def read_record(path: Path) -> Record:
    """Read a JSON object, and refuse one from a newer cwgeo."""
    try:
        record = json.loads(decode(read_bytes(path)))
    except ValueError as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. Restore it, or write the folder again."
        ) from None
    if not isinstance(record, dict):
        raise InputError(f"{path} must hold a JSON object. Restore it, or write the folder again.")
    refuse_newer(record.get("format_version", FORMAT_VERSION), path)
    return record


def refuse_newer(version: object, path: Path) -> None:
    """Raise an error unless this release can read the format `version`."""
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this cwgeo reads up to {FORMAT_VERSION}. "
            "Upgrade cwgeo."
        )


def write_record(record: Record, path: Path) -> None:
    """Write a JSON object with the format version first."""
    text = json.dumps(
        {"format_version": FORMAT_VERSION, **record}, indent=2, ensure_ascii=False, allow_nan=False
    )
    path.write_text(text + "\n", encoding="utf-8")
