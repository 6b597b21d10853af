"""The wheel that users install."""

import subprocess
import sys
import zipfile
from pathlib import Path

import cwgeo

ROOT = Path(__file__).resolve().parents[1]


def test_the_wheel_holds_the_three_packages_whole(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        names = wheel.namelist()
        scripts = wheel.read(next(name for name in names if name.endswith("entry_points.txt"))).decode()
    expected = {
        path.relative_to(package.parent).as_posix()
        for package in (ROOT / "cwgeo", ROOT / "maps" / "cwgeo_maps", ROOT / "cli" / "cwgeo_cli")
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert {name for name in names if ".dist-info/" not in name} == expected
    assert "cwgeo = cwgeo_cli.main:main" in scripts


def test_every_public_name_is_documented():
    assert [name for name in cwgeo.__all__ if not getattr(cwgeo, name).__doc__] == []
