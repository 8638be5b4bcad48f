"""Files in the layouts of TimeLab, the FSWP and the E5052, from numbers of the test's choosing."""

KEYS = {
    "MJD": 60000.25,
    "Sample Interval": 0.1,
    "Sample Rate": 250000,
    "Input Freq": 5e6,
    "ENBW": 5,
    "Trace": "run 1",
    "Source A": "OCXO",
    "Source B": "HM1",
    "Notes": "",
}


def timelab(x_s, stages=(), **keys):
    """Each stage's points lie between two hidden bins. A key of None is left out."""
    keys = KEYS | {key.replace("_", " "): value for key, value in keys.items()}
    lines = [";", ";A made-up run", ""]
    for key, value in keys.items():
        kind = "STR" if isinstance(value, str) else "DBL"
        lines += [f'{kind} 0x00000000 "{key}" {value}'] * (value is not None)
    lines += ["", f"TIC {len(x_s)}", *(f"   {x:.16E}" for x in x_s), ""]
    lines += [f"FCS 1 {len(stages)} 0x0"] * bool(stages)
    for points in stages:
        lines += [";A stage", f"FPN {len(points) + 2} 1 {len(points)} 10"]
        for f_hz, level in [(-1, -20), *points, (1e9, -20)]:
            lines += [f"   {f_hz} {level} -170 -150 -175", "      -30 -40"]
    return "\r\n".join([*lines, ""])


def fswp_trace(number, points, unit="dBc/Hz", x_unit="Hz", keys=()):
    rows = [f"{x};{y};" for x, y in points]
    head = [f"Trace;{number};", *keys, f"x-Unit;{x_unit};", f"y-Unit;{unit};"]
    return "\n".join([*head, f"Values;{len(rows)};", *rows])


def fswp(*windows, carrier_hz=1e8):
    """Each window is its title and then its traces."""
    lines = ["Type;FSWP-26;", f"Signal Frequency;{carrier_hz};Hz"]
    for number, (title, *traces) in enumerate(windows, 1):
        lines += [f"Window;{number};{title};", *traces, "Trace;6;", "Trace Mode;BLANK;"]
    return "\n".join([*lines, ""])


def e5052(points, carrier_hz=1e8):
    rows = "".join(",".join(f"{value:+.8e}" for value in point) + "\n" for point in points)
    return f"Carrier Frequency (Hz),{carrier_hz:+.8e}\nCarrier Power (dBm),+7.5e+00\n{rows}"
