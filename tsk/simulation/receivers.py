"""GNSS receivers' tracks on the BIPM's schedule, for a station whose clock is known."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tsk.clocks.delays import DelayChange, code_errors
from tsk.clocks.description import ClockSpec
from tsk.diagnostics import InputError, UsageError, suggest
from tsk.simulation.clocks import Sampling, clock_phase_ns
from tsk.simulation.noise import random_stream
from tsk.tables.arrays import Floats, Ints
from tsk.tables.gnss import is_ionosphere_free
from tsk.tables.limits import check_grid
from tsk.tables.schedule import FULL_TRACK_S, track_starts_s
from tsk.tables.units import SECONDS_PER_DAY

_EARTH_RADIUS_M = 6_371_000.0
_ORBIT_RADIUS_M = 26_560_000.0
_INCLINATION_RAD = np.radians(55)
_SIDEREAL_DAY_S = 86_164.0
_PLANES, _SLOTS = 6, 5
_SATELLITES = _PLANES * _SLOTS
_HORIZON_DEG = 10.0
CLOCK_STEP_S = 120  # tracks start on even minutes, so each mid-point lies on this grid

_SATELLITE_ERROR_NS = 2.0  # broadcast clock and orbit: the same at every station
_ZENITH_TROPOSPHERE_NS = 8.0
_NIGHT_IONOSPHERE_NS, _NOON_IONOSPHERE_NS = 5.0, 12.0
_MODEL_ERROR = 0.25  # the broadcast model's relative error, drawn for each day
_MEASURED_IONOSPHERE_NOISE_NS = 0.5

SYSTEM_OF_CODE = {"L1C": "G", "L3P": "G", "E1": "E", "L3E": "E"}
"""The codes that can be simulated, and the letter of their satellites."""
_SKY_AHEAD_S = {"G": 0.0, "E": 20_000.0}  # Galileo gets GPS's orbits, at another time


@dataclass(frozen=True)
class Site:
    """A simulated GNSS receiver and its place.

    Parameters:
        station: The station's name.
        latitude_deg, longitude_deg: Its place, in degrees north and east.
        noise_ns: A track's white noise at the zenith, in ns rms.
        channels: How many satellites it tracks at a time. It takes the highest.
        dual_frequency: Whether it also measures the ionosphere, MSIO.
        codes: The codes of which it writes tracks, among "L1C", "L3P", "E1" and "L3E".
        delays: Delays that are missing from the header, as in `ClockSpec.delays`.
        daily_cycle_ns: The amplitude of a daily sine by which all its delays swing, in ns.
        daily_cycle_deg: The phase of that sine at 0 h UTC, in degrees.

    Example:
        >>> from tsk.simulation import ClockSpec, Site, simulate_tracks
        >>> site = Site("LAB1", latitude_deg=52.3, longitude_deg=10.5, codes=("L1C", "E1"))
        >>> sorted(simulate_tracks(site, ClockSpec("HM1"), 60000, 1, seed=0)["frc"].unique())
        ['E1', 'L1C']
    """

    station: str
    latitude_deg: float = 36.0
    longitude_deg: float = 140.0
    noise_ns: float = 1.0
    channels: int = 5
    dual_frequency: bool = False
    codes: tuple[str, ...] = ("L1C",)
    delays: tuple[DelayChange, ...] = ()
    daily_cycle_ns: float = 0.0
    daily_cycle_deg: float = 0.0

    @property
    def axes(self) -> Floats:
        """East, north and up, as rows of Earth-fixed unit vectors."""
        latitude, longitude = np.radians([self.latitude_deg, self.longitude_deg])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.append(np.cos(latitude) * np.array([east[1], -east[0]]), np.sin(latitude))
        return np.array([east, np.cross(up, east), up])

    @property
    def position_m(self) -> tuple[float, float, float]:
        """Earth-centred X, Y and Z on a spherical Earth."""
        x, y, z = (_EARTH_RADIUS_M * self.axes[2]).tolist()
        return x, y, z


def simulate_tracks(
    site: Site, clock: ClockSpec, start_mjd: int, days: int, seed: int
) -> pl.DataFrame:
    """Simulate the tracks of a GNSS receiver on the BIPM's schedule.

    REFSYS is the clock minus the system time, plus the satellite's error, the ionosphere that the
    broadcast model misses, the receiver's undeclared delays, and noise that grows towards the
    horizon. Under one seed all stations share sky and weather.

    Parameters:
        site: The receiver and its place.
        clock: The clock that drives it.
        start_mjd: The first day, as a whole MJD.
        days: The number of days.
        seed: The seed of the noise.

    Returns:
        A tracks table with `x_true_ns`, the clock minus the system time, which is true time, in ns.

    Example:
        >>> from tsk.simulation import ClockSpec, Site, simulate_tracks
        >>> tracks = simulate_tracks(Site("LAB1"), ClockSpec("HM1", x_ns=500.0), 60000, 1, seed=0)
        >>> tracks.select("station", "day", "x_true_ns").row(0)
        ('LAB1', 60000, 500.0)
    """
    for code in site.codes:
        if code not in SYSTEM_OF_CODE:
            raise UsageError(f"the code {code} cannot be simulated{suggest(code, SYSTEM_OF_CODE)}")
    parts = [
        _tracks(site, code, clock, start_mjd, days, seed) for code in dict.fromkeys(site.codes)
    ]
    return pl.concat(parts, how="diagonal").sort("day", "start_s", "sat", maintain_order=True)


def _tracks(
    site: Site, code: str, clock: ClockSpec, start_mjd: int, days: int, seed: int
) -> pl.DataFrame:
    system = SYSTEM_OF_CODE[code]
    sky = () if system == "G" else (system,)  # keys that set this constellation's noise apart
    day, start_s = _schedule(start_mjd, days)
    middle_s = day * SECONDS_PER_DAY + start_s + FULL_TRACK_S / 2
    elevation, azimuth = _directions_deg(site, middle_s + _SKY_AHEAD_S[system])
    is_tracked = (elevation >= _HORIZON_DEG) & ((-elevation).argsort().argsort() < site.channels)
    is_tracked &= ~clock.is_out(middle_s / SECONDS_PER_DAY)[:, None]
    if not is_tracked.any():
        raise InputError(f"{site.station} tracks nothing on these dates; simulate others")
    epoch, satellite = np.nonzero(is_tracked)
    sine = np.sin(np.radians(elevation[is_tracked]))

    rng = random_stream(seed, site.station, "receiver", *sky)
    true_ns = _clock_ns(clock, (day - start_mjd) * int(SECONDS_PER_DAY) + start_s, start_mjd, seed)
    model_ns = _broadcast_ionosphere_ns(site, middle_s[epoch], elevation[is_tracked])
    model_error = random_stream(seed, "ionosphere").normal(0, _MODEL_ERROR, days)
    ionosphere_ns = model_ns * (1 + model_error[day[epoch] - start_mjd])
    satellites = random_stream(seed, "satellites", *sky)
    common_ns = satellites.normal(0, _SATELLITE_ERROR_NS, elevation.shape)
    noise_ns = rng.normal(0, site.noise_ns / sine)
    refsys_ns = true_ns[epoch] + common_ns[is_tracked] + ionosphere_ns - model_ns + noise_ns
    satellite_clock_ns = random_stream(seed, "satellite clocks").uniform(-5e5, 5e5, _SATELLITES)
    measured_ns = ionosphere_ns + rng.normal(0, _MEASURED_IONOSPHERE_NOISE_NS, sine.size)
    angle = 2 * np.pi * middle_s[epoch] / SECONDS_PER_DAY + np.radians(site.daily_cycle_deg)
    starts = (day + start_s / SECONDS_PER_DAY)[epoch]
    errors = code_errors(site.delays, system, code, None, starts, [np.zeros(len(starts))] * 2)
    first_ns, *_ = errors.signals_ns.values()
    refsys_ns += first_ns + site.daily_cycle_ns * np.sin(angle)
    measured_ns += errors.msio_ns
    if is_ionosphere_free(code):  # the measurement takes the model's place
        refsys_ns, model_ns = refsys_ns + model_ns - measured_ns, measured_ns
    has_msio = site.dual_frequency or is_ionosphere_free(code)
    names = pl.Series([f"{system}{n + 1:02d}" for n in range(_SATELLITES)])
    return pl.DataFrame(
        {
            "station": site.station,
            "day": day[epoch],
            "start_s": start_s[epoch],
            "mjd": middle_s[epoch] / SECONDS_PER_DAY,
            "sat": names.gather(satellite),
            "frc": code,
            "length_s": float(FULL_TRACK_S),
            "elevation_deg": elevation[is_tracked].round(1),
            "refsys_ns": refsys_ns.round(1),
            "checksum_ok": True,
            "cl": "FF",
            "azimuth_deg": azimuth[is_tracked].round(1),
            "refsv_ns": (refsys_ns - satellite_clock_ns[satellite]).round(1),
            "dsg_ns": (2 * site.noise_ns / sine).round(1),
            "mdtr_ns": (_ZENITH_TROPOSPHERE_NS / sine).round(1),
            "mdio_ns": model_ns.round(1),
            **({"msio_ns": measured_ns.round(1)} if has_msio else {}),
            "fr": 0,
            "hc": 0,
            "x_true_ns": true_ns[epoch],
        }
    )


def _schedule(start_mjd: int, days: int) -> tuple[Ints, Ints]:
    if days < 1 or not 0 < start_mjd <= 100_000 - days:
        raise UsageError("simulate at least one day, with an MJD of no more than five digits")
    check_grid(days * SECONDS_PER_DAY / CLOCK_STEP_S * _SATELLITES, "the simulation")
    starts = [track_starts_s(start_mjd + offset) for offset in range(days)]
    day = np.repeat(start_mjd + np.arange(days), [len(each) for each in starts])
    return day, np.concatenate(starts)


def _clock_ns(clock: ClockSpec, since_start_s: Ints, start_mjd: int, seed: int) -> Floats:
    """The clock at the mid-point of the tracks that start at these times."""
    index = since_start_s // CLOCK_STEP_S
    first_mjd = start_mjd + FULL_TRACK_S / 2 / SECONDS_PER_DAY
    sampling = Sampling(int(index[-1]) + 1, CLOCK_STEP_S, first_mjd)
    return clock_phase_ns(clock, sampling, seed)[index]


def _directions_deg(site: Site, t_s: Floats) -> tuple[Floats, Floats]:
    """Elevation and azimuth by epoch and satellite, for circular orbits of half a sidereal day."""
    plane, slot = np.divmod(np.arange(_SATELLITES), _SLOTS)
    turns = t_s[:, None] / _SIDEREAL_DAY_S % 1
    along = 2 * np.pi * (2 * turns + slot / _SLOTS + plane / _SATELLITES)
    node = 2 * np.pi * (plane / _PLANES - turns)
    across = np.sin(along) * np.cos(_INCLINATION_RAD)
    position = _ORBIT_RADIUS_M * np.array(
        [
            np.cos(along) * np.cos(node) - across * np.sin(node),
            np.cos(along) * np.sin(node) + across * np.cos(node),
            np.sin(along) * np.sin(_INCLINATION_RAD),
        ]
    )
    east, north, up = np.einsum("ij,jes->ies", site.axes, position)
    elevation = np.arctan2(up - _EARTH_RADIUS_M, np.hypot(east, north))
    return np.degrees(elevation), np.degrees(np.arctan2(east, north)) % 360


def _broadcast_ionosphere_ns(site: Site, t_s: Floats, elevation_deg: Floats) -> Floats:
    """A constant night and half a cosine that peaks at 14 h local time, times a slant factor."""
    local_days = t_s / SECONDS_PER_DAY + site.longitude_deg / 360
    daylight = np.maximum(np.cos(2 * np.pi * (local_days - 14 / 24)), 0)
    slant = 1 + 16 * (0.53 - elevation_deg / 180) ** 3
    delay_ns: Floats = (_NIGHT_IONOSPHERE_NS + _NOON_IONOSPHERE_NS * daylight) * slant
    return delay_ns
