"""Forecasts of a clock, from values that may hold outliers and steps."""
