"""Means over stated periods. The name `mean` is the exported function's."""
