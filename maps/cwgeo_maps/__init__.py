"""Maps and pages for a plan folder."""

from pathlib import Path


def draw(folder: Path) -> None:
    """Add the maps to a plan folder."""
