"""Bounds far above real use, which turn a mistyped epoch or a damaged file into a refusal."""

from tsk.diagnostics import InputError

MAX_GRID_POINTS = 200_000_000  # six years of one-second readings
MAX_NESTING = 32  # levels of a TOML or state file; real ones have under ten


def check_grid(points: float, what: str) -> None:
    """Refuse an even grid of so many points before any of it is allocated."""
    if not points <= MAX_GRID_POINTS:
        raise InputError(
            f"{what} would need a grid of {points:,.0f} points, above the limit of "
            f"{MAX_GRID_POINTS:,}; look for a mistyped epoch, or take a part with "
            "'tsk select --from DATE --to DATE'"
        )


def is_too_deep(content: object) -> bool:
    """Whether dicts and lists nest beyond the limit, so that following them is unsafe."""
    level = [content]
    for _ in range(MAX_NESTING + 1):
        nested = [each for each in level if isinstance(each, dict | list)]
        level = [v for each in nested for v in (each.values() if isinstance(each, dict) else each)]
    return bool(level)
