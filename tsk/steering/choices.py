"""Whether the settings and the limits make sense together."""

from tsk.clocks.bulletins import BULLETINS
from tsk.diagnostics import UsageError, listing, option_of, suggest, warn
from tsk.steering.laws import LAWS
from tsk.steering.laws.predictive import FEEDBACKS
from tsk.steering.settings import Limits, Settings

UNSTABLE_GAIN = 2.0  # from here on each correction leaves a larger offset than it found


def check_choices(settings: Settings, limits: Limits) -> None:
    """Refuse what cannot work, and report what has no effect."""
    choices = [("law", settings.law, list(LAWS))]
    choices += [("publication", name, list(BULLETINS)) for name in settings.publication]
    choices += [("feedback", settings.feedback, list(FEEDBACKS))] if settings.feedback else []
    for what, name, known in choices:
        if name not in known:
            raise UsageError(f"no {what} '{name}'{suggest(name, known)}")
    for name in sorted(set().union(*LAWS.values()) - LAWS[settings.law]):
        if getattr(settings, name) is not None:
            users = listing(law for law, takes in LAWS.items() if name in takes)
            own = listing(map(option_of, sorted(LAWS[settings.law]))) or "none"
            raise UsageError(
                f"options such as {option_of(name)} belong to --law {users}; "
                f"{settings.law} takes {own}"
            )
    if settings.gain is not None and not 0 < settings.gain < UNSTABLE_GAIN:
        raise UsageError(f"--gain must be above 0 and below {UNSTABLE_GAIN:g}, or the loop fails")
    if limits.resolution and limits.max_step and limits.resolution > limits.max_step:
        raise UsageError("--resolution is above --max-step, so no correction could ever be made")
    if limits.min_points < 2:
        raise UsageError("--min-points must be at least 2, since a rate needs two values")
    if limits.slew and not limits.max_step:
        warn("--slew has no effect, since a replay has no --max-step unless one is given")
