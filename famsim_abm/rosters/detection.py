"""Telling from its headers and codes which survey a roster is from."""

from dataclasses import replace

import numpy as np

from famsim_abm.files.table import Table, normalise
from famsim_abm.rosters.ipums import IPUMS, IPUMS_INTERNATIONAL
from famsim_abm.rosters.surveys import ACS, DHS, EU_SILC, MICS, Survey

SURVEYS = {survey.name: survey for survey in (DHS, MICS, EU_SILC, ACS, *IPUMS)}
_ONLY_IPUMS = {"pernum", "sploc", "momloc", "gq", "numprec", *IPUMS[0].headers["weight"]}
_LAST_COMMON_MICS_CODE = 8


def possible_surveys(table: Table, stated: str | None) -> tuple[Survey, ...]:
    """The surveys that the file could be from.

    The IPUMS collections give the same headers different codes. Where more than one remains,
    only the codes on which they agree can be read.
    """
    names = set(map(normalise, table.names))
    if names & {"hv10501", "hv10101", "hvidx01", "hv1051", "hv1011"}:
        raise table.header_error(
            "this DHS file has a row for each household; use the household member recode (PR), "
            "which has a row for each person"
        )
    if stated:
        return (_mics_round(names) if stated == MICS.name else SURVEYS[stated],)
    if names & {"hvidx", "hv001", "hv005", "hv101", "hv104", "hv105"}:
        return (DHS,)
    if {"hh1", "hh2"} <= names and names & {"hl1", "hl3"}:
        return (_mics_round(names),)
    if {"hh1", "hh2"} <= names and names & {"hhweight", "wmweight", "chweight", "mnweight"}:
        raise table.header_error(
            "this MICS file does not list all members of each household; use hl.sav, which does"
        )
    if names & {"db030", "rb030", "rx030"}:
        return (EU_SILC,)
    if "serialno" in names and names & {"sporder", "agep", "pwgtp", "relshipp", "relp"}:
        return (ACS,)
    if {"serialno", "wgtp", "np"} <= names and names.isdisjoint({"age", "sex"}):
        raise table.header_error(
            "this ACS file has a row for each housing unit; use the person file, such as "
            "psam_p06.csv, which has a row for each person"
        )
    if "serial" not in names or not names & _ONLY_IPUMS:
        return ()
    signs = [len(names & set(survey.signs)) for survey in IPUMS]
    signed = tuple(s for s, count in zip(IPUMS, signs, strict=True) if count == max(signs))
    return tuple(survey for survey in signed if _could_be(survey, table)) or signed


def _mics_round(names: set[str]) -> Survey:
    if "hl5" in names and names.isdisjoint({"hl5m", "hl5y"}):
        # In round 3, HL5 is the age, and the further relationships need the file's labels.
        shared = {c: m for c, m in MICS.codes["hl3"].items() if int(c) <= _LAST_COMMON_MICS_CODE}
        return replace(
            MICS, headers={**MICS.headers, "age": ("hl5",)}, codes={**MICS.codes, "hl3": shared}
        )
    if "hl18" in names:  # round 6; earlier, HL14 was the father's line
        parents = {"mother": ("mline", "hl14"), "father": ("fline", "hl18")}
        return replace(MICS, headers={**MICS.headers, **parents})
    return MICS


def _could_be(survey: Survey, table: Table) -> bool:
    """Whether all the file's codes exist in this collection, and leave young children single."""
    for header in ("relate", "related", "marst", "gq"):
        column = table.find(header)
        found = {str(int(text)) for text in column.distinct if _is_code(text)} if column else set()
        if not found <= set(survey.codes.get(header, ())):
            return False
    sample = table.find("sample")
    if sample and _is_code(sample[0]):
        # Year and number, which IPUMS International precedes with the country.
        return (len(sample[0]) > 6) == (survey is IPUMS_INTERNATIONAL)
    status, age = table.find("marst"), table.find("age")
    if status is None or age is None:
        return True
    is_married = np.array(
        [survey.codes["marst"].get(text) == "married" for text in status.distinct]
    )
    children = is_married[status.index][age.numbers(allow_text=True) < 10]
    return bool(children.sum() <= len(children) / 2)


def _is_code(text: str) -> bool:
    return text.isdecimal() and len(text) < 12
