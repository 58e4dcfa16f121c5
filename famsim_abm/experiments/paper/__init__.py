"""This folder holds the designs of the FAMSIM paper on household size in rural India, and the
figures that it prints."""
