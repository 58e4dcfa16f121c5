"""famsim: a household demography simulator."""
