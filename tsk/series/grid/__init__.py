"""The spacing of a series' epochs, and its values at others."""
