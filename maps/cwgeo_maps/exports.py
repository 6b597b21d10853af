"""The job `export`: a finished plan as one file for another program."""

import os
import uuid
from contextlib import suppress
from importlib import import_module
from os import PathLike
from pathlib import Path

from cwgeo.errors import InputError, did_you_mean

# Each module has `render(plan, compare)`, which gives the file's bytes, and `is_unedited(path)`.
FORMATS = {"per": "cwgeo_maps.per"}


def export(
    plan: str | PathLike[str],
    to: str,
    out: str | PathLike[str],
    *,
    compare: str | PathLike[str] | None = None,
) -> Path:
    """Write a plan folder to the file `out`, and return that path.

    `to="per"` is a Word draft of a Preliminary Engineering Report, to which the folder `compare` adds the
    alternatives. A file is replaced only if it is an earlier export that nobody has edited.
    """
    if to not in FORMATS:
        raise InputError(f"'{to}' is no format of `export`. {did_you_mean(to, list(FORMATS))}")
    writer, path = import_module(FORMATS[to]), Path(out)

    def refuse_a_loss() -> None:
        if os.path.isdir(path):  # noqa: PTH112 - this one does not raise
            raise InputError(f"{path} is a folder. Give --out the name of a file.")
        if os.path.lexists(path) and not writer.is_unedited(path):
            raise InputError(
                f"{path} was edited, or cwgeo did not write it, so it will not be replaced. "
                "Move it away, or choose another --out."
            )

    refuse_a_loss()
    content = writer.render(Path(plan), None if compare is None else Path(compare))
    refuse_a_loss()  # it may have been saved meanwhile
    _write_whole(content, path)
    return path


def _write_whole(content: bytes, path: Path) -> None:
    part = path.with_name(f".cwgeo-{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with part.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        part.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Free some space, close programs that use it, or choose another --out."
        ) from error
    finally:
        with suppress(OSError):
            part.unlink()
