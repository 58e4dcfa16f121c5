"""Run two of the paper's regimes on the same random numbers, and set them side by side."""

import pandas as pd

from famsim_abm import Scenario, run

high = Scenario.load("rural-india")
low = high.with_settings({"partition.cpt": 0.009})  # from 1951, when the burn-in ends

mean_size = pd.DataFrame(
    {
        name: run(scenario, engine="compiled").yearly.set_index("year")["mean_size"]
        for name, scenario in (("high partition", high), ("low partition", low))
    }
)
print(mean_size.loc[[1951, 1961, 1971, 1981]].round(2))
