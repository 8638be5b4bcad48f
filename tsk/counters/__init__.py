"""Counter readings to clock minus ref, with every digit and whole cycle kept."""
