"""Writing a folder so that nothing is lost.

Files are made in a hidden folder and moved in at the end. Each folder has a manifest of what cwgeo wrote
there, and nothing else is ever replaced. A folder of cwgeo's files alone is swapped in one step where the
system can; otherwise a journal lets an interrupted move be undone.
"""

import json
import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from cwgeo.errors import InputError, some
from cwgeo.records import MANIFEST
from cwgeo.store.exchange import exchange

WORK = ".cwgeo-work"
LOCK = ".cwgeo-lock"


@contextmanager
def replacing(
    folder: Path, *, inputs: Iterable[Path] = (), expect: Iterable[str] = (), keep_others: bool = False
) -> Iterator[Path]:
    """Yield an empty folder whose files replace cwgeo's earlier ones in `folder` when the block succeeds.

    Names in `expect` are checked at once, so that a long solve does not end in a refusal.
    The first of them names the kind of result. Earlier files of that kind with no new version are removed,
    unless `keep_others`; those of other kinds, such as fetched layers, always stay.
    """
    expect = list(expect)
    kind = "" if keep_others or not expect else expect[0]
    protected = {path.resolve() for path in inputs}
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / LOCK, timeout=0):
            try:
                _undo(folder)
                _refuse_clashes(folder, [Path(name) for name in expect], protected)
                staged = folder / WORK / "new"
                staged.mkdir(parents=True)
                yield staged
                _move_in(folder, staged, protected, kind, keep_others)
            finally:
                _undo(folder)
                with suppress(OSError):
                    (folder / LOCK).unlink()
    except Timeout:
        raise InputError(f"Another cwgeo run is writing to {folder}. Wait, or use another --out.") from None
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Earlier files are unchanged. "
            "Free some space, close programs that use them, or choose another --out."
        ) from error
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()


def recover(folder: Path) -> None:
    """Put back the earlier files if a run was killed while it moved new ones in."""
    if (folder / WORK / "journal.json").exists():
        with suppress(Timeout, OSError), FileLock(folder / LOCK, timeout=5):
            _undo(folder)


def written_files(folder: Path) -> list[Path]:
    """The files that cwgeo wrote in and below `folder`, relative to it."""
    files = []
    for name in _manifest(folder):
        path = folder / name
        if path.is_dir() and not path.is_symlink():
            files += [name / inner for inner in written_files(path)]
        elif path.is_file():
            files.append(Path(name))
    return [*files, Path(MANIFEST)] if (folder / MANIFEST).is_file() else files


def _manifest(folder: Path) -> dict[str, str]:
    """The names that cwgeo wrote in a folder, each with the kind of result that it belongs to."""
    try:
        lines = (folder / MANIFEST).read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return {}
    kinds = dict(line.partition("\t")[::2] for line in lines)
    return {name: kind for name, kind in kinds.items() if name == Path(name).name and name not in ("", "..")}


def _refuse_clashes(folder: Path, names: list[Path], protected: set[Path]) -> None:
    present = [folder / name for name in names if os.path.lexists(folder / name) and name.name != MANIFEST]
    if inputs := [path for path in present if path.resolve() in protected]:
        raise InputError(f"{some(inputs)}: an input would be overwritten. Choose another --out.")
    if foreign := [path for path in present if path.name not in _manifest(path.parent) or path.is_dir()]:
        raise InputError(
            f"{some(foreign)}: cwgeo did not write this, so it will not replace it. "
            "Move it away, or choose another --out."
        )
    if held := [path for path in present if path.suffix == ".gpkg" and _is_held_open(path)]:
        raise InputError(
            f"{some(held)} is open in another program, such as QGIS. Close it there, or choose another --out."
        )


def _is_held_open(geopackage: Path) -> bool:
    """A write-ahead log that outlives our visit is another program's, and would spoil a new file."""
    try:
        with closing(sqlite3.connect(geopackage, timeout=0.2, isolation_level=None)) as database:
            database.execute("BEGIN EXCLUSIVE")
            database.execute("ROLLBACK")
    except sqlite3.Error as error:
        return "locked" in str(error)
    return geopackage.with_name(f"{geopackage.name}-wal").exists()


def _move_in(folder: Path, staged: Path, protected: set[Path], kind: str, keep_others: bool) -> None:
    kinds = _manifest(folder)
    new = sorted(
        path.relative_to(staged) for path in staged.rglob("*") if path.is_file() and path.name != MANIFEST
    )
    others = sorted({name for name in written_files(folder) if name.name != MANIFEST} - set(new))
    # A subfolder that holds an input, such as a plan's own problem, stays whole.
    needed = protected | {path.parent for path in protected} - {folder.resolve()}
    kept = [
        name
        for name in others
        if keep_others
        or kinds[name.parts[0]] != kind
        or {(folder / name).resolve(), (folder / name).parent.resolve()} & needed
    ]
    listed: dict[Path, set[str]] = {}
    for name in new + kept:
        for entry in (name, *name.parents[:-1]):
            listed.setdefault(entry.parent, set()).add(entry.name)
    kinds |= {name.parts[0]: kind or kinds.get(name.parts[0], "") for name in new}
    for directory in {parent for name in new for parent in name.parents}:
        labels = kinds if directory == Path() else {}
        text = "".join(f"{entry}\t{labels.get(entry, '')}\n" for entry in sorted(listed[directory]))
        (staged / directory / MANIFEST).write_text(text, encoding="utf-8")
        new.append(directory / MANIFEST)
    outdated = sorted(set(others) - set(kept))
    outdated += [
        name for name in written_files(folder) if name.name == MANIFEST and name.parent not in listed
    ]
    _refuse_clashes(folder, new + outdated, protected)
    for name in new:
        with (staged / name).open("rb+") as file:
            os.fsync(file.fileno())
    if kept or not _swapped_whole(folder, staged):
        _move_each(folder, staged, new, outdated)


def _beside(folder: Path) -> Path:
    return folder.resolve().parent / f".{folder.resolve().name}{WORK}"


def _swapped_whole(folder: Path, staged: Path) -> bool:
    """Swap the folder for the staged one, if it holds an earlier result and nothing of the user's."""
    own = {*written_files(folder), Path(LOCK)}
    own |= {parent for name in own for parent in name.parents}
    present = {path.relative_to(folder) for path in folder.rglob("*")}
    only_ours = all(name in own or name.parts[0] == WORK for name in present)
    if not only_ours or Path(MANIFEST) not in present or Path.cwd().is_relative_to(folder.resolve()):
        return False
    beside = _beside(folder)
    try:
        shutil.copystat(folder, staged)
        os.link(folder / LOCK, staged / LOCK)  # so that the lock holds across the swap
        staged.rename(beside)
    except OSError:
        return False
    if exchange(beside, folder.resolve()):
        return True
    beside.rename(staged)
    return False


def _move_each(folder: Path, staged: Path, new: list[Path], outdated: list[Path]) -> None:
    work = folder / WORK
    added = [name.as_posix() for name in new if not (folder / name).exists()]
    (work / "journal.part").write_text(json.dumps(added), encoding="utf-8")
    (work / "journal.part").replace(work / "journal.json")
    for name in new + outdated:
        if (folder / name).exists():
            _move(folder / name, work / "old" / name)
        if (staged / name).exists():
            _move(staged / name, folder / name)
    (work / "journal.json").unlink()
    for directory in sorted({parent for name in outdated for parent in name.parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / directory).rmdir()


def _move(origin: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    origin.replace(destination)


def _undo(folder: Path) -> None:
    """Roll an unfinished move back, and clear the hidden folders."""
    work = folder / WORK
    if (work / "journal.json").exists():
        for name in json.loads((work / "journal.json").read_text(encoding="utf-8")):
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                (folder / name).unlink(missing_ok=True)
        for path in [path for path in (work / "old").rglob("*") if path.is_file()]:
            _move(path, folder / path.relative_to(work / "old"))
        (work / "journal.json").unlink()
    shutil.rmtree(work, ignore_errors=True)
    shutil.rmtree(_beside(folder), ignore_errors=True)
