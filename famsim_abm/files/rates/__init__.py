"""The readers behind `famsim_abm.files.rate_files` and `famsim_abm.files.wpp`."""
