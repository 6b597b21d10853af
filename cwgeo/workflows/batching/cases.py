"""The cases of a batch: each study under each combination of the varied settings."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel

from cwgeo.errors import InputError, did_you_mean
from cwgeo.files import decode, read_bytes
from cwgeo.study import Study, read_study, section_in, validated
from cwgeo.study.settings import StudySettings

Vary = Mapping[str, Sequence[Any]] | Iterable[str]
MOST_CASES = 100_000


@dataclass(frozen=True, eq=False)
class Case:
    """A study file, as the user named it, and the values that replace some of its keys."""

    file: Path
    changes: dict[str, Any]

    @property
    def label(self) -> str:
        """The case, for a message."""
        return ", ".join([str(self.file), *(f"{key}={value}" for key, value in self.changes.items())])

    def study(self, time_limit_s: float | None) -> Study:
        """The study with its changes. Its paths are absolute, since a worker starts in another folder."""
        path = self.file.absolute()
        keys = {"name": read_study(path).name, **tomllib.loads(decode(read_bytes(path)))}
        limit = {} if time_limit_s is None else {"plan.time_limit_s": time_limit_s}
        # One thread: the plan must not depend on the machine that happens to take the study.
        for key, value in {**limit, **self.changes, "plan.threads": 1}.items():
            _put(keys, key, value, self.file)
        study = validated(Study, keys, str(self.file), folder=path.parent)
        study._file = path
        return study


def cases_of(files: Iterable[Path], vary: Vary) -> list[Case]:
    """Every distinct file with every combination of values."""
    distinct: dict[Path, Path] = {}
    for file in files:
        distinct.setdefault(file.parent.resolve() / file.name, file)
    if not distinct:
        raise InputError("A batch needs a study file. Name at least one.")
    grid: dict[str, list[Any]] = {}
    count = len(distinct)
    for name, values in vary.items() if isinstance(vary, Mapping) else map(_parsed, vary):
        key = _full_key(name)
        if key in grid:
            raise InputError(f"--vary names {key} twice. Give all its values at once, with commas.")
        if isinstance(values, str) or not len(values):
            raise InputError(f"--vary {key} needs a list of values.")
        grid[key] = [value for place, value in enumerate(values) if value not in values[:place]]
        count *= len(grid[key])
    if count > MOST_CASES:
        raise InputError(f"--vary makes {count:,} cases, and a batch takes {MOST_CASES:,}. Vary less.")
    return [
        Case(file, dict(zip(grid, values, strict=True)))
        for file in distinct.values()
        for values in product(*grid.values())
    ]


def _parsed(text: str) -> tuple[str, list[Any]]:
    key, _, values = text.partition("=")
    words = [word.strip() for word in values.split(",")]
    if not key.strip() or not all(words):
        raise InputError(f"--vary {text}: write a key and its values, such as plan.target=0.9,0.95.")
    try:
        return key.strip(), tomllib.loads(f"values = [{values}]")["values"]
    except tomllib.TOMLDecodeError:  # a shell drops the quotes around text
        return key.strip(), [_value(word) for word in words]


def _value(word: str) -> Any:
    try:
        return tomllib.loads(f"value = {word}")["value"]
    except tomllib.TOMLDecodeError:
        return word


def _full_key(name: str) -> str:
    """The dotted key. A misspelt one is refused now, rather than once for each case."""
    key = f"plan.{name}" if name in StudySettings.model_fields else name
    if key == "plan.threads":
        raise InputError("--vary plan.threads: a batch solves each study on one thread. Use --workers.")
    section: type[BaseModel] | None = Study
    parts = key.split(".")
    while parts and section is not None:
        part = parts.pop(0)
        if part not in section.model_fields:
            raise InputError(
                f"--vary {name}: there is no key '{part}'. {did_you_mean(part, section.model_fields)}"
            )
        kind = section.model_fields[part].annotation
        section = section_in(kind)
        if section and get_origin(kind) is list and parts and not parts.pop(0).isdecimal():
            raise InputError(f"--vary {name}: say which [[{part}]] is meant, as in {part}.1.buffer_m.")
    return key


def _put(keys: dict[str, Any], key: str, value: Any, file: Path) -> None:
    *tables, last = key.split(".")
    table: Any = keys
    for part in tables:
        if isinstance(table, list) and part.isdecimal() and 1 <= int(part) <= len(table):
            table = table[int(part) - 1]
        else:
            table = table.setdefault(part, {}) if isinstance(table, dict) else None
    if not isinstance(table, dict):
        raise InputError(f"{file} has no table {'.'.join(tables)}. Add it, or change --vary {key}.")
    table[last] = value
