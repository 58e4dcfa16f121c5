"""The report that goes with each kind of experiment."""

from functools import singledispatch

from famsim_abm.experiments.record import Experiment
from famsim_abm.report.experiments.calibration import calibration_page
from famsim_abm.report.experiments.replicates import comparison_page, replicates_page
from famsim_abm.report.experiments.reproduction import reproduction_page
from famsim_abm.report.experiments.sensitivity import sensitivity_page
from famsim_abm.report.experiments.sweep import sweep_page
from famsim_abm.report.page import Page


@singledispatch
def experiment_page(result: Experiment) -> Page:
    raise TypeError(f"{result!r} is not the result of an experiment")


for _page in (
    replicates_page,
    comparison_page,
    sweep_page,
    sensitivity_page,
    calibration_page,
    reproduction_page,
):
    experiment_page.register(_page)
