"""The job `fetch`: public layers for a region, and a study that uses them."""

import shutil
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Literal

from cwgeo.errors import InputError
from cwgeo.fetch import recipes
from cwgeo.fetch.draft import Downloads
from cwgeo.fetch.provenance import PROVENANCE, Records, is_edited, read_records, record_of, write_records
from cwgeo.fetch.web import Web, sha256_of
from cwgeo.notes import collect_notes, warn
from cwgeo.store.output import replacing

STUDY, SPARE_STUDY = "study.toml", "study.fetched.toml"


@dataclass(frozen=True)
class FetchedStudy:
    """The study file that was written, its region's name, each layer's source, and the warnings."""

    path: Path
    name: str
    layers: dict[str, str]
    notes: list[str]


def fetch_study(
    out: str | PathLike[str],
    *,
    county: str | None = None,
    bbox: str | Sequence[float] | None = None,
    place: str | None = None,
    streets: Literal["osm", "tiger"] | None = None,
    mirror: str | None = None,
    cache: str | PathLike[str] | None = None,
    refresh: bool = False,
    timeout_s: float = 30,
    retries: int = 3,
) -> FetchedStudy:
    """Download and clip the layers of one region into `out`, and write its study.

    The region is a US `county` ("01097" or "Mobile, AL"), a `bbox` (west, south, east, north) or a `place`.
    With a `mirror`, each request for https://HOST/PATH goes to mirror/HOST/PATH.
    """
    if sum(region is not None for region in (county, bbox, place)) != 1:
        raise InputError("Name one region, with --county, --bbox or --place. For example: --county 01097.")
    if streets not in (None, "osm", "tiger"):
        raise InputError(f"--streets {streets!r} is not known. Choose osm or tiger.")
    out = Path(out)
    web = Web(cache, mirror=mirror, timeout_s=timeout_s, retries=retries, refresh=refresh)
    # Earlier layers stay, since an edited study may still name them.
    with closing(web), replacing(out, expect=[PROVENANCE, "area.gpkg"], keep_others=True) as staged:
        draft = Downloads(web, staged)
        with collect_notes() as notes:
            if county is not None:
                recipes.for_county(draft, str(county), streets)
            elif bbox is not None:
                recipes.for_box(draft, bbox, streets)
            else:
                recipes.for_place(draft, str(place), streets)
        earlier = read_records(out)
        study = staged / (SPARE_STUDY if is_edited(out / STUDY, earlier) else STUDY)
        study.write_text(draft.text(notes), encoding="utf-8")
        records = {name: record_of(layer) for name, layer in draft.layers.items()}
        records[study.name] = {"sha256": sha256_of(study)}
        _keep_edited(out, staged, {name: earlier[name] for name in records if name in earlier})
        write_records(earlier | records, staged)
    if study.name != STUDY:
        warn(f"{out / STUDY} has your own edits, so it is unchanged. The new study is {SPARE_STUDY}.")
    sources = {name: layer.source.title for name, layer in draft.layers.items()}
    return FetchedStudy(out / study.name, draft.name, sources, notes)


def _keep_edited(out: Path, staged: Path, replaced: Records) -> None:
    """Copy each file that the user changed to a free name before its new version takes its place."""
    for name in replaced:
        if is_edited(out / name, replaced):
            copy = next(
                free for number in count(1) if not (out / (free := f"edited-{number}-{name}")).exists()
            )
            shutil.copyfile(out / name, staged / copy)
            warn(f"{name} has changed since it was fetched. That version is kept as {copy}.")
