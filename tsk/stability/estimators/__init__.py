"""Variances of evenly spaced phase. <...> is the mean over every term that the record holds."""
