"""What kin and living arrangements are counted from, whichever engine or file it comes from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Relatives:
    """Everyone who had lived in some whole circles by 1 January of `year`, in any order.

    A link is a position in these arrays, or -1. Dates are those of `dates.py`.
    """

    year: int
    sex: NDArray[np.int8]
    born: NDArray[np.int32]  # unknown only for a parent whom a survey names but does not list
    died: NDArray[np.int32]
    entered: NDArray[np.int32]  # of founders and immigrants; NO_DATE for those born in the run
    is_present: NDArray[np.bool_]
    mother: NDArray[np.int32]
    father: NDArray[np.int32]
    # The rest mean something only for those present.
    spouse: NDArray[np.int32]
    marital_status: NDArray[np.int8]
    group: NDArray[np.int16]  # 0 where there are no groups
    household: NDArray[np.int32]  # numbers from 0, with gaps
    is_head: NDArray[np.bool_]
    unrelated: NDArray[np.bool_]
