"""Make the pictures of the task pages again: `make pictures`, or with ARGS=kin just that one.

Each is a figure from the report of the examples that stand above it on its page.
"""

import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from docs.tools.examples import RUNNABLE, blocks, run_example

DOCS = Path(__file__).resolve().parent.parent
FIGURES = {
    "first-run": "results/rural-india/figures/household_size.png",
    "my-survey": "village/figures/size_distribution.png",
    "my-country": "examplia/figures/sizes.png",
    "kin": "transition/figures/kin_over_time.png",
    "socsim": "parish/figures/age_pyramid.png",
    "changing-the-rules": "famine/figures/vital_rates.png",
}


def make_picture(page: str) -> None:
    picture = f"images/{page}.png"
    above, _ = (DOCS / f"{page}.md").read_text("utf-8").split(picture)
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(DOCS.parent / "scenarios", "scenarios")
        names = {"__name__": "example"}
        for language, code in blocks(above):
            if language in RUNNABLE:
                run_example(language, code, names)
        with Image.open(FIGURES[page]) as figure:
            # A palette halves the file. This way of choosing one keeps white pure.
            small = figure.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(DOCS / picture, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or FIGURES:
        make_picture(name)
