"""The noise of each of three or more clocks, from their differences."""
