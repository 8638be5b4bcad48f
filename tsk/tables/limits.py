"""A bound far above real use, which turns a mistyped epoch into a prompt refusal."""

from tsk.diagnostics import InputError

MAX_GRID_POINTS = 200_000_000  # six years of one-second readings


def check_grid(points: float, what: str) -> None:
    """Refuse an even grid of so many points before any of it is allocated."""
    if not points <= MAX_GRID_POINTS:
        raise InputError(
            f"{what} would need a grid of {points:,.0f} points, above the limit of "
            f"{MAX_GRID_POINTS:,}; look for a mistyped epoch, or take a part with "
            "'tsk select --from DATE --to DATE'"
        )
