"""The [report] table: how a plan is shown."""

from typing import Literal

from cwgeo.study.base import Section, setting


class Report(Section):
    """How report.html and map.png show a plan. Tables and layers are always metric."""

    units: Literal["metric", "us"] = setting("metric", "With us, gallons a day, acres and feet")
