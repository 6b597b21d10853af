"""What all tables of a study file share."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

Pollutant = Literal["BOD", "TSS", "NH4", "TN", "TP"]
POLLUTANTS: tuple[Pollutant, ...] = ("BOD", "TSS", "NH4", "TN", "TP")

Grade = Literal["V", "S", "R", "J"]
GRADES: dict[Grade, str] = {"V": "verified", "S": "second-hand", "R": "recalled", "J": "judgement"}


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder")
    written = os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111 - this one does not raise
    return folder / written if folder else path


StudyPath = Annotated[Path, AfterValidator(_beside_study)]


class Section(BaseModel):
    """A table of the study file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A key with its default and meaning."""
    return Field(default, description=description, **limits)


def assumption(default: Any, description: str, grade: Grade, source: str = "", **limits: Any) -> Any:
    """A key whose default is an engineering figure, with how well that figure is known."""
    return Field(
        default, description=description, json_schema_extra={"grade": grade, "source": source}, **limits
    )
