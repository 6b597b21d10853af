"""The manual's commands and examples run, and its links and reference are current."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import cwgeo

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    return re.findall(
        rf"^```({'|'.join(languages)})\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    )


def follow(page, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, code in blocks(page, "sh", "python"):
        command = ["bash", "-e", "-c", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=folder, env={**os.environ, "PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        printed += done.stdout
    return printed


@pytest.mark.skipif(os.name == "nt", reason="the tutorial's commands are written for a POSIX shell")
def test_the_tutorial_runs_as_written(tmp_path):
    printed = follow(ROOT / "docs" / "tutorial.md", tmp_path)
    assert "the worst wetland passes" in printed
    for name in ("plan.qgz", "plan.gpkg", "report.html", "quantities.xlsx"):
        assert (tmp_path / "plan-2" / name).stat().st_size > 0


def test_the_python_page_runs_and_names_everything_public(tmp_path):
    page = ROOT / "docs" / "python.md"
    assert follow(page, tmp_path).startswith("324.5")
    assert [name for name in cwgeo.__all__ if f"`{name}" not in page.read_text(encoding="utf-8")] == []


def test_the_reference_of_study_keys_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_study_keys.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run docs/make_study_keys.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
