"""Outliers, time steps and frequency steps, found and mended."""
