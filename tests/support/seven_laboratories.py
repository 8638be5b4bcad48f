"""Seven laboratories of Circular T as an ensemble, and how their scale is scored."""

import numpy as np

LABORATORIES = [f"UTC({k})" for k in ("AUS", "IFAG", "SMU", "DMDM", "DTAG", "MTC", "NIMT")]
FIRST, SCORED_FROM, LAST = 56294, 56294 + 365, 58119


def oadev(mjd, x_ns, spacing_d, factors):
    """From the terms that have all three readings."""
    places = np.round((np.asarray(mjd) - mjd[0]) / spacing_d).astype(int)
    x = np.full(places[-1] + 1, np.nan)
    x[places] = x_ns
    rms_ns = [np.sqrt(np.nanmean((x[2 * m :] - 2 * x[m:-m] + x[: -2 * m]) ** 2)) for m in factors]
    return np.array(rms_ns) / np.sqrt(2) / (np.array(factors) * spacing_d * 86400e9)
