"""Every report is one HTML page of text, figures and tables, which needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from famsim_abm._version import __version__
from famsim_abm.report.style import png


@dataclass(frozen=True)
class Picture:
    name: str  # of its PNG file
    figure: Figure
    caption: str

    @cached_property
    def png(self) -> bytes:
        return png(self.figure)

    @property
    def data_uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame  # already formatted as text
    caption: str = ""
    text_columns: int = 1  # these are set left, and the rest right
    folded: bool = False  # shown when its caption is clicked


@dataclass(frozen=True)
class Listing:
    text: str
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Picture | Table | Listing]  # a string is a paragraph


@dataclass(frozen=True)
class Page:
    """A page is a whole report. All its text is escaped, so users' words can go anywhere in it."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    notes: Sequence[str] = ()
    lead: Sequence[str] = ()  # lines between the title and the subtitle

    @property
    def pictures(self) -> list[Picture]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Picture)]

    def html(self) -> str:
        environment = Environment(
            loader=PackageLoader("famsim_abm", "report"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(page=self, version=__version__)

    def write_into(self, folder: Path) -> None:
        """Write `report.html`, and each picture again as `figures/NAME.png`."""
        (folder / "report.html").write_text(self.html(), encoding="utf-8", newline="\n")
        for picture in self.pictures:
            (folder / "figures").mkdir(exist_ok=True)
            (folder / "figures" / f"{picture.name}.png").write_bytes(picture.png)
