"""The parts of the table reader. Import from `famsim_abm.files.table`."""
