"""Undeclared faults of clocks and channels, found in the same way for every algorithm."""
