"""How long the page takes to redraw a step, from the click to the last panel, in Chromium.

python benchmarks/page.py [PERSONS]
"""

import sys
from pathlib import Path
from statistics import median

from yardstick import person_years_per_second

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.web.browsing import Visitor, chromium, new_profile, serving

STEPS = 7
# Timed in the browser, until every panel has changed and been painted.
ONE_STEP = """async panels => {
    const contents = () => [...document.querySelectorAll(panels)].map(panel => panel.innerHTML);
    const frame = () => new Promise(requestAnimationFrame);
    const before = contents(), began = performance.now();
    [...document.querySelectorAll('button')].find(b => b.textContent.trim() === 'Step').click();
    while (contents().some((html, number) => html === before[number])) await frame();
    await frame();
    return (performance.now() - began) / 1000;
}"""


def main() -> None:
    persons = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
    yardstick = person_years_per_second()
    print(f"yardstick: {yardstick:,.0f} person-years per CPU second")
    with serving("famsim_abm", "serve", "--port", "0") as server, chromium() as browser:
        visitor = Visitor(new_profile(browser), server.url)
        visitor.type("Population size", str(persons))
        visitor.press("Reset")
        visitor.wait_for_text(f"{persons} persons")

        def measure(name: str, panels: str) -> None:
            visitor.page.wait_for_timeout(2000)  # for what the last click left to draw
            times = [visitor.page.evaluate(ONE_STEP, panels) for _ in range(STEPS)]
            print(
                f"{name}: median {median(times):.2f} s, slowest {max(times):.2f} s; the median is "
                f"{median(times) * yardstick / 1e6:.0f} years of the yardstick's million persons"
            )

        measure("charts", ".famsim-headline, .famsim-chart")
        visitor.press("Pin run")
        measure("charts with a pinned run", ".famsim-headline, .famsim-chart")
        visitor.open_tab(1, ".diagram")
        measure("household inspector", ".famsim-headline, .famsim-household")


if __name__ == "__main__":
    main()
