"""Several links between one pair of clocks, made into one."""
