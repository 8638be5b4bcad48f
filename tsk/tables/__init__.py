"""The tables that commands exchange: their kinds, series, units and epochs."""
