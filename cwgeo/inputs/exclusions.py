"""What an excluded layer stands for."""

import re

from cwgeo.study.inputs import Exclusion, Screen

_NAME_HINTS: dict[Screen, str] = {
    "natural wetlands": "wetland|nwi|marsh|swamp",
    "flood zones": "flood|nfhl|sfha",
    "water": "water|river|stream|lake|pond|hydro|nhd|creek",
    "homes": "home|house|building|structure",
    "protected land": "protect|reserve|park|padus",
    "land cover": "cover|nlcd",
}


def reason_for(spec: Exclusion) -> str:
    """What an exclusion stands for: as stated, as its name suggests, or else its name."""
    name = spec.layer or spec.path.name.partition(".")[0]
    return spec.screen or next(
        (screen for screen, hint in _NAME_HINTS.items() if re.search(hint, name, re.I)), name
    )
