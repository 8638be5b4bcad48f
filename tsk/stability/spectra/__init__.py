"""Spectral densities and phase noise."""
