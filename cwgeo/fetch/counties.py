"""Finding a US county from its code or its name."""

import re
import unicodedata

import pandas as pd

from cwgeo.errors import InputError, did_you_mean, some

_STATES = """
01 AL Alabama, 02 AK Alaska, 04 AZ Arizona, 05 AR Arkansas, 06 CA California, 08 CO Colorado,
09 CT Connecticut, 10 DE Delaware, 11 DC District of Columbia, 12 FL Florida, 13 GA Georgia, 15 HI Hawaii,
16 ID Idaho, 17 IL Illinois, 18 IN Indiana, 19 IA Iowa, 20 KS Kansas, 21 KY Kentucky, 22 LA Louisiana,
23 ME Maine, 24 MD Maryland, 25 MA Massachusetts, 26 MI Michigan, 27 MN Minnesota, 28 MS Mississippi,
29 MO Missouri, 30 MT Montana, 31 NE Nebraska, 32 NV Nevada, 33 NH New Hampshire, 34 NJ New Jersey,
35 NM New Mexico, 36 NY New York, 37 NC North Carolina, 38 ND North Dakota, 39 OH Ohio, 40 OK Oklahoma,
41 OR Oregon, 42 PA Pennsylvania, 44 RI Rhode Island, 45 SC South Carolina, 46 SD South Dakota,
47 TN Tennessee, 48 TX Texas, 49 UT Utah, 50 VT Vermont, 51 VA Virginia, 53 WA Washington,
54 WV West Virginia, 55 WI Wisconsin, 56 WY Wyoming, 60 AS American Samoa, 66 GU Guam,
69 MP Northern Mariana Islands, 72 PR Puerto Rico, 78 VI Virgin Islands
"""
STATES = {
    code: (short, name) for code, short, name in (row.split(maxsplit=2) for row in _STATES.strip().split(","))
}


def _plain(name: str) -> str:
    """Without case, accents, spaces or dots, so that "Saint Clair" finds "St. Clair"."""
    letters = re.sub(r"\bsaint", "st", unicodedata.normalize("NFKD", name).casefold())
    return re.sub(r"[^a-z0-9]", "", letters)


def parse_county(text: str) -> tuple[str, str | None]:
    """A county's code and None, or its state's code (empty if none is named) and its name."""
    text = text.strip()
    if text.isdecimal():
        code = text.zfill(5)  # spreadsheets drop the leading zero
        if len(code) != 5 or code[:2] not in STATES:
            raise InputError(
                f"--county {text} is not a county's FIPS code. Give five digits, two for the state and three "
                'for the county, such as 01097, or a name such as "Mobile, AL".'
            )
        return code, None
    name, comma, state = text.rpartition(",")
    if not comma:
        return "", text
    for code, names in STATES.items():
        if _plain(state) in map(_plain, names):
            return code, name.strip()
    known = [name for _, name in STATES.values()]
    raise InputError(f"--county: {state.strip()!r} is not a US state. {did_you_mean(state.strip(), known)}")


def title(county: pd.Series) -> str:
    """A county's full name, such as Mobile County, Alabama."""
    state = STATES.get(county["GEOID"][:2], ("", "US"))[1]
    return f"{county.get('NAMELSAD', county['NAME'])}, {state}"


def pick_county(counties: pd.DataFrame, code: str, name: str | None) -> int:
    """The position of the one row that `parse_county`'s result means."""
    rows = counties.reset_index(drop=True)
    found = rows = rows[rows["GEOID"].str.startswith(code)]
    if name is not None:
        names = rows.filter(["NAME", "NAMELSAD"]).map(_plain)
        found = rows[(names == _plain(name)).any(axis=1)]
    if len(found) == 1:
        return int(found.index[0])
    if len(found):
        choices = [f"{row['GEOID']} ({title(row)})" for _, row in found.iterrows()]
        raise InputError(f"--county {name!r} fits several: {some(choices, 10)}. Give the code of one.")
    if name is None:
        raise InputError(
            f'No county had the code {code} in 2020. Check it, or give a name such as "Mobile, AL".'
        )
    hint = did_you_mean(name, rows["NAME"]) if len(rows) else "Check its state."
    raise InputError(f"No county {'of that state ' if code else ''}is named {name!r}. {hint}")
