"""Compiled rules read plain settings by the same names as the agents' rules do."""

import numba
import numpy as np

from famsim_abm.compiled.records import SETTINGS, pack
from famsim_abm.numba_glue.caching import WITHOUT_ALLOCATION
from famsim_abm.numba_glue.references import at_address
from famsim_abm.settings import RateSettings

settings_at = at_address(SETTINGS)


def test_compiled_code_reads_numbers_flags_and_choices():
    @numba.njit(**WITHOUT_ALLOCATION)
    def read(address):
        settings = settings_at(address)
        numbers = settings.marriage.slope, settings.orphans.max_age
        rule = settings.partition.rule
        return numbers, settings.fertility.random_father, rule == "stem", rule == "shah"

    stated = {"marriage": {"slope": 2.5}, "orphans": {"max_age": 12}}
    stated |= {"fertility": {"random_father": True}, "partition": {"rule": "stem"}}
    record = np.zeros((), SETTINGS.dtype)
    pack(RateSettings.model_validate(stated), record)
    assert read(record.ctypes.data) == ((2.5, 12), True, True, False)
