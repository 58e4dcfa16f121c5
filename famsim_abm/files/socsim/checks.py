"""What holds in SOCSIM's population files. Each check may rely on those before it."""

import numpy as np

from famsim_abm.core.errors import InputError
from famsim_abm.files.socsim.columns import (
    COHABITATION_ENDS,
    COHABITING,
    DEATH,
    DIVORCE,
    HIGHEST_GROUP,
    MARRIED,
    arrays,
    at,
    chained,
    counted,
    in_order_of_wedding,
    places,
)
from famsim_abm.files.socsim.numbers import NumberFile
from famsim_abm.population.table import Index

_MOST = 99
_LAST_MONTH = 120_000
_SPOUSES = (("wpid", "wprior", 1, "wife"), ("hpid", "hprior", 0, "husband"))


def check_files(opop: NumberFile, omar: NumberFile, otx: NumberFile) -> None:
    if opop.frame.empty:
        raise InputError("there is nobody in this file", opop.path)
    for file, name in ((opop, "pid"), (omar, "mid")):
        ids = file.frame[name]
        file.refuse(name, ids.to_numpy() < 1, "an id must be above 0, not {}")
        file.refuse(name, ids.duplicated().to_numpy(), "the id {} is also on an earlier line")
    for file, name, low, high in (
        (opop, "fem", 0, 1),
        (opop, "group", 1, HIGHEST_GROUP),
        (opop, "dob", 1, _LAST_MONTH),
        (opop, "mstat", 0, COHABITING),
        (opop, "dod", 0, _LAST_MONTH),
        (opop, "fmult", 0, 1000),
        (omar, "dstart", 0, _LAST_MONTH),
        (omar, "dend", 0, _LAST_MONTH),
        (otx, "month", 1, _LAST_MONTH),
        (otx, "old_group", 1, HIGHEST_GROUP),
        (otx, "new_group", 1, HIGHEST_GROUP),
    ):
        values = file.frame[name].to_numpy()
        file.refuse(name, (values < low) | (values > high), f"{{}} is outside {low} to {high:,}")
    _check_descent(opop)
    _check_marriages(opop, omar)
    dob = opop.frame["dob"].to_numpy()[_followed(otx, "pid", opop, may_be_empty=False)]
    otx.refuse("month", otx.frame["month"].to_numpy() < dob, "month {} is before the birth")


def _followed(file: NumberFile, name: str, to: NumberFile, may_be_empty: bool = True) -> Index:
    """The rows that a column of pointers leads to; -1 where it is 0."""
    pointers = file.frame[name].to_numpy()
    (rows,) = places(to.frame.iloc[:, 0].to_numpy(), pointers)
    what = "person" if "pid" in to.frame else "marriage"
    is_broken = (rows < 0) & ((pointers != 0) | (not may_be_empty))
    file.refuse(name, is_broken, f"there is no {what} {{}} in {to.path.name}")
    return rows


def _check_descent(opop: NumberFile) -> None:
    p = arrays(opop.frame)
    opop.refuse("dod", (p["dod"] > 0) & (p["dod"] < p["dob"]), "month {} is before the birth")
    for name, sibling, fem, word in (
        ("mom", "nesibm", 1, "mother"),
        ("pop", "nesibp", 0, "father"),
    ):
        parent = _followed(opop, name, opop)
        opop.refuse(name, at(p["fem"], parent, fem) != fem, f"the {word}, {{}}, has the wrong sex")
        is_too_young = (parent >= 0) & (p["dob"] - p["dob"][parent] < 12)
        opop.refuse(name, is_too_young, f"the {word}, {{}}, is not a year older than the child")
        died = at(p["dod"], parent) * fem
        opop.refuse(name, (died > 0) & (died < p["dob"]), "the mother, {}, died before the birth")
        other = _followed(opop, sibling, opop)
        is_astray = (other >= 0) & ((p[name][other] != p[name]) | (p[sibling] == p["pid"]))
        opop.refuse(sibling, is_astray, f"person {{}} is not another child of the same {word}")
    child = _followed(opop, "lborn", opop)
    is_own = (p["mom"][child] == p["pid"]) | (p["pop"][child] == p["pid"])
    opop.refuse("lborn", (child >= 0) & ~is_own, "person {} is not this person's child")


def _check_marriages(opop: NumberFile, omar: NumberFile) -> None:
    p, m = arrays(opop.frame), arrays(omar.frame)
    is_intact = m["dend"] == 0
    omar.refuse("dend", ~is_intact & (m["dend"] < m["dstart"]), "month {} is before the wedding")
    is_known = np.isin(m["rend"], [DIVORCE, DEATH, *COHABITATION_ENDS])
    omar.refuse("rend", ~is_intact & ~is_known, "a marriage that ended has a reason from 2 to 6")
    in_order = in_order_of_wedding(omar.frame)
    has_spouse = np.zeros(len(opop.frame), bool)
    for name, prior, fem, word in _SPOUSES:
        spouse = _followed(omar, name, opop, may_be_empty=False)
        omar.refuse(name, p["fem"][spouse] != fem, f"the {word}, {{}}, has the wrong sex")
        is_unborn = (m["dstart"] > 0) & (m["dstart"] < p["dob"][spouse])
        omar.refuse(name, is_unborn, f"the {word}, {{}}, was born after the wedding")
        is_dead = is_intact & (p["dod"][spouse] > 0)
        omar.refuse(name, is_dead, f"the {word}, {{}}, is dead, but the marriage has not ended")
        is_late = (p["dod"][spouse] > 0) & (p["dod"][spouse] < m["dend"])
        omar.refuse("dend", is_late, f"month {{}} is after the {word}'s death")
        before = np.full(len(spouse), -1)
        before[in_order] = at(in_order, chained(spouse[in_order], len(has_spouse))[0], -1)
        is_twice = at(is_intact, before) | (m["dstart"] > 0) & (at(m["dend"], before) > m["dstart"])
        omar.refuse(name, is_twice, f"the {word}, {{}}, is still in another marriage")
        omar.refuse(name, counted(spouse) > _MOST, f"the {word}, {{}}, has over {_MOST} marriages")
        earlier = _followed(omar, prior, omar)
        is_astray = (earlier >= 0) & ((m[name][earlier] != m[name]) | (m[prior] == m["mid"]))
        omar.refuse(prior, is_astray, f"marriage {{}} is not another of the same {word}")
        has_spouse[spouse[is_intact]] = True
    latest = _followed(opop, "marid", omar)
    is_own = (at(m["wpid"], latest) == p["pid"]) | (at(m["hpid"], latest) == p["pid"])
    opop.refuse("marid", (latest >= 0) & ~is_own, "marriage {} is not this person's")
    is_married = (p["mstat"] >= MARRIED) & (p["dod"] == 0)
    lasting = f"{omar.path.name} has {{}} lasting marriage of this person"
    opop.refuse("mstat", is_married & ~has_spouse, "this says married, but " + lasting.format("no"))
    opop.refuse(
        "mstat", has_spouse & ~is_married, "this says unmarried, but " + lasting.format("a")
    )
