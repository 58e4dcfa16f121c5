"""The measures and tables of the counts of households, which are [..., sex, age group, column]."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from famsim_abm.core.codes import FEMALE, Sex
from famsim_abm.measures.age_groups import age_groups
from famsim_abm.measures.households.classes import COLUMNS, MEMBERS, SIZES, TRAITS, TYPES
from famsim_abm.measures.yearly import ratio
from famsim_abm.rates.schedule import Floats

AGE_STEP, _OLDEST = 5, 85
AGE_GROUPS = age_groups(AGE_STEP, _OLDEST)
SIZE_CLASSES = {
    "size_1": SIZES[:1],
    "size_2_3": SIZES[1:3],
    "size_4_5": SIZES[3:5],
    "size_6plus": SIZES[5:],
}
_SUMS = {"single_parent": TYPES[3:5], "nuclear": TYPES[1:5]}
_AGES = {
    "under15": (0, 15),
    "under20": (0, 20),
    "20_64": (20, 65),
    "60plus": (60, None),
    "65plus": (65, None),
}


def measures(counts: Any) -> dict[str, Floats]:
    """Named as in the UN's database. All but `mean_...` are per cent."""

    def total(*columns: str, ages: str = "", sex: Any = slice(None)) -> Any:
        first, end = _AGES.get(ages, (0, None))
        cells = counts[..., first // AGE_STEP : end and end // AGE_STEP, :].sum(axis=-2)
        return cells[..., sex, list(map(COLUMNS.index, columns))].reshape(*shape, -1).sum(axis=-1)

    shape = counts.shape[:-3]
    households = total("households")
    classes = SIZE_CLASSES | {name: (name,) for name in (*SIZES, *TYPES)} | _SUMS
    parts = {name: total(*columns) for name, columns in classes.items()}
    parts |= {name: total(name) for name in TRAITS}
    parts["female_head"] = total("households", sex=int(FEMALE))
    parts |= {f"head_{ages}": total("households", ages=ages) for ages in list(_AGES)[1:]}
    found = {"mean_size": ratio(total("persons"), households)}
    found |= {name: ratio(100 * part, households) for name, part in parts.items()}
    for ages in list(_AGES)[:3]:
        found[f"mean_{ages}"] = ratio(total("persons", ages=ages), households)
    for name, ages, column, of in (
        ("old_alone", "65plus", "alone", "persons"),
        ("old_with_spouse", "65plus", "with_spouse", "persons"),
        ("old_with_spouse_only", "65plus", "with_spouse_only", "persons"),
        ("old_with_children", "65plus", "with_children", "persons"),
        ("old_alone_no_living_child", "65plus", "alone_no_living_child", "alone_children_known"),
        ("children_with_two_parents", "under15", "with_two_parents", "persons"),
        ("children_with_one_parent", "under15", "with_one_parent", "persons"),
        ("children_with_no_parent", "under15", "with_no_parent", "persons"),
    ):
        found[name] = ratio(100 * total(column, ages=ages), total(of, ages=ages))
    return found


def household_classes(counts: Any, years: Sequence[int]) -> pd.DataFrame:
    totals = {
        name: counts[..., COLUMNS.index(name)].sum(axis=(1, 2)).astype(np.int64)
        for name in ("persons", "households")
    }
    return pd.DataFrame({"year": years, **totals, **measures(counts)})


def by_sex_and_age(counts: Any, years: Sequence[int], columns: Sequence[str]) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product(
        [years, Sex.labels(), AGE_GROUPS], names=["year", "sex", "age_group"]
    )
    values = np.reshape(counts[..., list(map(COLUMNS.index, columns))], (len(cells), -1))
    table = pd.DataFrame(values, cells, list(columns))
    return table.astype(dict.fromkeys(table.columns[table.notna().all()], np.int64)).reset_index()


BY_NAME: dict[str, Any] = {
    "household_classes": household_classes,
    "household_heads": lambda c, years: by_sex_and_age(c, years, ["households", *SIZES, *TYPES]),
    "household_members": lambda c, years: by_sex_and_age(c, years, MEMBERS),
}
