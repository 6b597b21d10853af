"""The one reader for tables: CSV in any dialect, and spreadsheets."""

import csv
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from cwgeo.arrays import Bools, Floats, Ints
from cwgeo.errors import InputError, did_you_mean, some
from cwgeo.io.archives import require_small_zip, unpacked_chunks
from cwgeo.io.numbers import DecimalMark, decimal_mark, parse_numbers
from cwgeo.notes import fault
from cwgeo.sizes import Size, require_within

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".data", ".dat")
SHEET_SUFFIXES = (".xlsx", ".xlsm")
DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 30
MARK_SEARCH_ROWS = 500


def is_table(path: Path) -> bool:
    """Whether the name is that of a plain table rather than of a GIS layer."""
    return path.name.lower().removesuffix(".gz").endswith(TEXT_SUFFIXES + SHEET_SUFFIXES)


def _key(name: object) -> str:
    """A column's name with case, spaces and dashes levelled."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", str(name)).strip().lower())


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under a header. The frame's index is the row number that the user sees."""

    name: str
    frame: pd.DataFrame
    mark: DecimalMark = "."

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, column: str) -> str | None:
        """The header that means `column`, if there is one."""
        headers = list(self.frame.columns)
        found = [h for h in headers if h == column] or [h for h in headers if _key(h) == _key(column)]
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns named '{column}'. Keep one.")
        return found[0] if found else None

    def cells(self, column: str) -> pd.Series:
        """A column as it was read."""
        header = self.find(column)
        if header is None:
            known = [str(name) for name in self.frame.columns if name not in ("", "geometry")]
            raise InputError(f"{self.name} has no column '{column}'. {did_you_mean(column, known)}")
        return self.frame[header]

    def take(self, keep: Bools) -> "Table":
        """These rows alone."""
        return replace(self, frame=self.frame[keep])

    def refuse(self, bad: Bools, column: str, cause: str) -> None:
        """Raise an error that names the cells of `column` where `bad` holds."""
        if bad.any():
            cells = self.cells(column)[bad]
            shown = [f"row {row} ({_as_text(cell)!r})" for row, cell in islice(cells.items(), 5)]
            more = f" and {len(cells) - 5:,} more" if len(cells) > 5 else ""
            places = self.frame.geometry[bad] if hasattr(self.frame, "crs") else None
            fault(f"{self.name}, column '{column}', {', '.join(shown)}{more}: {cause}", places)

    def text(self, column: str, *, optional: bool = False) -> list[str]:
        """A column of ids or names. `007` stays `007`."""
        codes, distinct = pd.factorize(self.cells(column), use_na_sentinel=False)
        texts = np.array([_as_text(cell) for cell in distinct], object)[codes]
        if not optional:
            self.refuse(texts == "", column, "the cell is empty. Fill it in or delete the row.")
        return list(texts)

    def ids(self, column: str) -> list[str]:
        """A column of ids that must all differ."""
        ids = self.text(column)
        self.refuse(pd.Index(ids).duplicated(keep=False), column, "ids repeat. Give each row its own.")
        again = pd.Index(ids).duplicated()  # only `check` comes this far with repeats
        return [
            f"{name} (row {row})" if twice else name
            for name, row, twice in zip(ids, self.frame.index, again, strict=True)
        ]

    def numbers(
        self, column: str, *, least: float = -np.inf, optional: bool = False, whole: bool = False
    ) -> Floats:
        """A column of finite numbers; with `optional`, empty cells are NaN."""
        values, unreadable = parse_numbers(self.cells(column), self.mark, whole=whole)
        remedy = "Write it like 1234.5, with no unit and no thousands separator."
        self.refuse(unreadable, column, f"not a number, or one that can be read in two ways. {remedy}")
        if not optional:
            self.refuse(
                np.isnan(values) & ~unreadable, column, "a number is missing. Fill it in or delete the row."
            )
        self.refuse(values < least, column, f"the value must be at least {least:g}.")
        self.refuse(np.abs(values) >= 1e13, column, "the value is too large to be real. Check its unit.")
        # Only `check` comes this far with bad cells, and wants values that let it go on.
        bad = unreadable | (values < least) | (np.abs(values) >= 1e13) | (np.isnan(values) & (not optional))
        return np.where(bad, 1.0, values)

    def positions(self, column: str, known: Sequence[str], known_from: str) -> Ints:
        """Where each id of `column` stands in `known`."""
        ids = self.text(column)
        found = match_ids(ids, known)
        if (found < 0).any():
            hint = did_you_mean(ids[int(np.argmin(found))], known)
            self.refuse(found < 0, column, f"{known_from} has no such id. {hint}")
        return found

    def refuse_repeats(self, columns: Sequence[str], *keys: Sequence[object] | Ints) -> None:
        """Raise an error where rows share all of `keys`."""
        repeated = pd.MultiIndex.from_arrays(keys).duplicated(keep=False)
        self.refuse(repeated, columns[0], f"these rows repeat a pair of {' and '.join(columns)}. Keep one.")


def match_ids(ids: Sequence[str], known: Sequence[str]) -> Ints:
    """Positions of `ids` in `known`, or -1. Leading zeros that a spreadsheet dropped are forgiven."""
    codes, distinct = pd.factorize(np.array(ids, object))
    exact = {name: position for position, name in enumerate(known)}
    loose: dict[str, int] = {}
    for position, name in enumerate(known):
        loose[_loose_id(name)] = -1 if _loose_id(name) in loose else position
    found = [exact.get(name, loose.get(_loose_id(name), -1)) for name in distinct]
    return np.array(found, np.int64)[codes]


def _loose_id(name: str) -> str:
    digits = re.fullmatch(r"'?0*(\d+)(?:[.,]0+)?", name)
    return digits[1] if digits else name


def _as_text(cell: object) -> str:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(float(cell))
    return unicodedata.normalize("NFC", str(cell)).strip()


def read_bytes(path: Path) -> bytes:
    """A file's content, or an error in the user's terms."""
    try:
        return b"".join(unpacked_chunks(path)) if path.suffix.lower() == ".gz" else path.read_bytes()
    except FileNotFoundError:
        siblings = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = did_you_mean(path.name, siblings) if siblings else "Check the path."
        raise InputError(f"{path} does not exist. {hint}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {error}. Check the path, or save it again.") from None


def decode(content: bytes) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252 bytes, with plain line ends."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = content.decode("utf-16", errors="replace")
    elif content[1:2] == b"\0":
        text = content.decode("utf-16-le", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_table(
    path: Path,
    expect: Sequence[str] = (),
    *,
    sheet: str | None = None,
    header: bool = True,
    size: Size = "FEATURES",
) -> Table:
    """Read a table. `expect` names columns by which the header is found below any title rows.

    Without a `header`, the columns are named "1", "2" and so on.
    """
    content = read_bytes(path)
    if content[:4] == b"PK\x03\x04":
        require_small_zip(path)
        cells, delimiter = _sheet_cells(path, content, sheet, expect), ","
    else:
        rows = content.count(b"\n") - 1
        require_within(size, rows, f"{path} has {rows:,} rows", "Leave out the rows that are not needed")
        cells, delimiter = _text_cells(path, decode(content), expect)
    cells.index += 1
    if header and len(cells):
        top = cells.head(HEADER_SEARCH_ROWS).to_numpy().tolist()
        row = max(range(len(top)), key=lambda row: (_header_score(top[row], expect), -row))
        names = [_as_text(cell) for cell in top[row]]
        cells = cells.iloc[row + 1 :].set_axis(names, axis=1)
        _refuse_overlong_rows(path, cells, names, delimiter)
    else:
        cells = cells.set_axis([str(number + 1) for number in range(cells.shape[1])], axis=1)
    if not cells.shape[1]:
        raise InputError(f"{path} is empty. It needs a header row with {some(expect) or 'its columns'}.")
    cells = _without_filler_rows(cells)
    sample = cells.iloc[:: max(1, len(cells) // MARK_SEARCH_ROWS)].to_numpy().ravel()
    marked = [cell for cell in sample if isinstance(cell, str) and ("," in cell or "." in cell)]
    return Table(str(path), cells, decimal_mark(marked, "unknown" if delimiter == ";" else "."))


def _header_score(cells: Sequence[object], expect: Sequence[str]) -> tuple[int, int]:
    names = {_key(_as_text(cell)) for cell in cells} - {""}
    found = len(names & {_key(name) for name in expect})
    return found, len(names) if not found else 0


def _refuse_overlong_rows(path: Path, cells: pd.DataFrame, names: list[str], delimiter: str) -> None:
    width = max((position + 1 for position, name in enumerate(names) if name), default=0)
    beyond = cells.iloc[:, width:].map(_as_text).ne("").any(axis=1)
    if width and beyond.any():
        raise InputError(
            f"{path}, row {beyond.idxmax()}: there are more cells than column names. "
            f"Name the column, or put quotes round a cell that holds {delimiter!r}."
        )


def _without_filler_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Drop empty rows and repeats of the header."""
    first = cells.iloc[:, 0].astype(str).str.strip()
    suspects = cells[first.isin(["", "None", "nan", cells.columns[0]]) | first.isna()].map(_as_text)
    filler = suspects.eq("").all(axis=1) | (suspects.to_numpy() == cells.columns.to_numpy()).all(axis=1)
    return cells.drop(index=suspects.index[filler])


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _text_cells(path: Path, text: str, expect: Sequence[str]) -> tuple[pd.DataFrame, str]:
    if "\0" in text:
        raise InputError(f"{path} is not a text table. Save it as CSV or .xlsx.")

    def fit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(_rows(text[:100_000], delimiter), HEADER_SEARCH_ROWS))
        return max((_header_score(row, expect) for row in rows), default=(0, 0))

    try:
        delimiter = max(DELIMITERS, key=fit)
        rows = list(_rows(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table: {error}. Look for an unclosed quote.") from None
    width = max(map(len, rows), default=0)
    for row in rows:
        row += [""] * (width - len(row))
    return pd.DataFrame(rows, dtype=object), delimiter


def _sheet_cells(path: Path, content: bytes, sheet: str | None, expect: Sequence[str]) -> pd.DataFrame:
    try:
        sheets = pd.read_excel(
            io.BytesIO(content), None, header=None, dtype=object, keep_default_na=False, engine="openpyxl"
        )
    except (zipfile.BadZipFile, KeyError, ValueError, OSError) as error:
        raise InputError(f"{path} is not a readable spreadsheet: {error}. Save it as .xlsx or CSV.") from None
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{path} has no sheet '{sheet}'. {did_you_mean(sheet, sheets)}")
        return sheets[sheet]

    def found(cells: pd.DataFrame) -> int:
        top = cells.head(HEADER_SEARCH_ROWS).to_numpy().tolist()
        return max((_header_score(row, expect)[0] for row in top), default=-1)

    best = max(map(found, sheets.values()))
    likely = [name for name, cells in sheets.items() if found(cells) == best]
    if len(likely) > 1 and best > 0:
        raise InputError(f"{path} has several sheets that fit: {some(likely)}. Name one with `layer`.")
    return sheets[likely[0]]


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in the one dialect that every tool reads."""
    frame.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
