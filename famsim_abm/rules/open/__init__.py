"""The rules of the open model, which is FAMSIM: brides come from outside, and daughters leave."""
