"""The rules that both models share: heads, guardians, partition, and limits to childbearing."""
