"""The power-law model of a clock's noise, and its fit."""
