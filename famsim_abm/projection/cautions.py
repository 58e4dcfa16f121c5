"""What a reader should know of a projection before trusting it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.errors import InputError
from famsim_abm.projection import steering
from famsim_abm.projection.baselines import mean_size_error, total_variation
from famsim_abm.projection.country import Country
from famsim_abm.projection.migration import stretches_of

# Misses in the base year: per cent of the mean size, and points of total variation.
_POOR, _OUT_OF_REACH = (3, 6), (20, 20)
LONGEST_TESTED = 55  # years ahead
_WORTH_SAYING = 1  # per cent


def check_reached(found: Mapping[str, float], base: Any, path: Path) -> None:
    if miss := _miss(found, base, _OUT_OF_REACH):
        raise InputError(
            f"with this demography no setting of residence reaches the observation. {miss} Check "
            "that the households and the rates are of the same population: a survey may leave out "
            "labour migrants",
            path,
            base["place"] or None,
        )


def on_projection(model: Country, tables: dict[str, pd.DataFrame], base: Any) -> Iterator[str]:
    rows = tables["projection"].query(f"year == {model.base_year}")
    if miss := _miss(dict(zip(rows["measure"], rows["mean"], strict=True)), base, _POOR):
        yield (
            f"No setting of residence reaches the observation of {model.base_year}. {miss} The "
            "projection carries this miss along, and its intervals are wider for it."
        )
    if np.isnan(total_variation(base, base)):
        yield f"The observation of {model.base_year} lacks size classes, so they are less sure."
    if model.to - model.base_year > LONGEST_TESTED:
        yield (
            f"The back-test reaches {LONGEST_TESTED} years ahead. After "
            f"{model.base_year + LONGEST_TESTED} the drift simply goes on, and nothing tests that."
        )
    total, by_age = steering.largest_differences(tables["population"])
    if total > steering.TOTAL_WITHIN or by_age > steering.GROUP_WITHIN:
        in_a_group = f", and by up to {by_age:.1f}% in a five-year group under 80" * (by_age > 0)
        yield (
            f"The population differs from the official one by up to {total:.1f}% in all"
            f"{in_a_group}. A larger --sample brings it closer."
        )
    changes = [span.change_in_births for span in model.spans if span.years.stop > model.base_year]
    if abs(largest := 100 * max(changes, key=abs)) >= _WORTH_SAYING:
        yield (
            f"Fertility was changed by up to {largest:+.0f}% from the rates given, to meet the "
            "official number of children under 5."
        )
    stretches = list(stretches_of(model.spans, model.demography))
    by_age_until = max((s.year for s in stretches if s.persons.size > 1), default=None)
    in_all_until = max((s.year for s in stretches), default=None)
    if by_age_until is None:
        yield "No file gives the population by age and sex, so its ages follow from the rates."
    elif by_age_until < model.to:
        yield f"The population by age and sex is given until {by_age_until}, and projected after."
    if in_all_until is None or in_all_until < model.to:
        yield "Nobody migrates" + f" after {in_all_until}" * bool(in_all_until) + "."
    elif (by_age_until or 0) < model.to:
        yield "Where only its total is given, young families migrate so as to keep to that."
    if not model.demography.in_union:
        yield "No file gives the shares of women in a union, so they marry " + (
            "at the mean ages that are given."
            if model.demography.womens_age_at_marriage
            else "at a mean age of 28.5 years less 1.4 for each child of the TFR."
        )


def _miss(found: Mapping[str, float], base: Any, limits: tuple[int, int]) -> str:
    variation = total_variation(found, base)
    if not (abs(mean_size_error(found, base)) > limits[0] or variation > limits[1]):
        return ""
    sizes = f", and {variation:.0f}% of households in another size class" * bool(variation > 0.5)
    return (
        f"The nearest has a mean size of {found['mean_size']:.2f} for the observed "
        f"{base['mean_size']:.2f}{sizes}."
    )
