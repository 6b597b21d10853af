"""TOML as it is typed on Windows or pasted from a document."""

import re
import tomllib
from typing import Any

_PATH_VALUE = re.compile(
    r'(\bpath[ \t]*=[ \t]*)("[^"\n]*"(?=[ \t]*(?:[,}#]|$))|\[(?:"[^"\n]*"|[^\]"])*\])', re.M
)
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}")
_TOKEN = re.compile(
    r"""(?P<sound>"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)"""
    r"""|[“„”"](?P<double>[^“”"\n]*)[”“"]|[‘’](?P<single>[^‘’\n]*)’|[\u00a0\u202f]"""
)


def parse_toml(text: str) -> dict[str, Any]:
    """The file's tables. Curly quotes and no-break spaces are mended only if it is not TOML as it stands."""
    try:
        return tomllib.loads(_with_plain_paths(text))
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_with_plain_paths(_TOKEN.sub(_straightened, text)))


def _with_plain_paths(text: str) -> str:
    """TOML would read a line break into "data\\new.shp", and no path is meant to hold one."""

    def plain(string: re.Match[str]) -> str:
        return string[0].replace("\\", "/") if "\\" in _MEANT_ESCAPE.sub("", string[0]) else string[0]

    return _PATH_VALUE.sub(lambda key: key[1] + re.sub(r'"[^"\n]*"', plain, key[2]), text)


def _straightened(token: re.Match[str]) -> str:
    if token["double"] is not None:  # such as “kind = ‘local’”
        return '"' + re.sub("‘([^‘’]*)’", r"'\1'", token["double"]) + '"'
    return token["sound"] or (" " if token["single"] is None else f"'{token['single']}'")
