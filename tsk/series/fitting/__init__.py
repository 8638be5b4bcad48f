"""Offset, rate and drift. The name `fit` is the exported function's."""
