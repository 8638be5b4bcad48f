import numpy as np
import pytest
from steering_loop import LAWS, caesium_ns, phase, replayed

from tsk.diagnostics import TskWarning
from tsk.steering import Limits


@pytest.mark.parametrize("resolution", [None, 7e-15])
@pytest.mark.parametrize("step_ns", [400, -400])
@pytest.mark.parametrize("law", LAWS)
def test_a_slewed_output_returns_in_allowed_steps_and_brakes_in_time(law, step_ns, resolution):
    source = caesium_ns(140) / 10 + step_ns * (np.arange(140) >= 40)
    limits = Limits(max_step=2e-14, resolution=resolution, slew=True)
    with pytest.warns(TskWarning) as caught:
        table = replayed(phase(source), law, limits=limits)[1:]
    assert any("corrections slewed" in str(warning.message) for warning in caught)
    largest = table["y_step"].abs().max()
    assert largest == pytest.approx(1.4e-14 if resolution else 2e-14, rel=1e-6, abs=0)
    assert (table["x_ns"] * np.sign(step_ns)).min() > -8
    assert table["x_ns"][-40:].abs().max() < 3


def test_live_it_warns_where_the_guard_would_refuse(tsk, tmp_path):
    options = ("--law=crl", "--initial=0", "--now=60019", "--state", tmp_path / "s.json")
    ahead = phase(np.full(20, 200.0))
    assert "--slew" in tsk("steer", *options, stdin=ahead, code=3).err
    assert (
        "guard max-total"
        in tsk("steer", *options, "--slew", "--max-total=1e-13", stdin=ahead, code=3).err
    )
    for words in ("slewing: y_step is -5e-13", "repeats the row"):
        run = tsk("steer", *options, "--slew", stdin=ahead)
        assert words in run.err
        assert run.table.select("y_adj", "status").row(0) == (-5e-13, "slewed")
    assert tsk("check", "--max-offset=none", stdin=run.raw, code=4).table["finding"][0] == "slewed"
    assert tsk("steer", *options[-2:], "--not-applied").table["y_adj"][0] == 0


def test_it_changes_nothing_within_the_limit_and_says_when_there_is_none():
    source = phase(caesium_ns(80))
    slewed = replayed(source, "predictive", limits=Limits(max_step=5e-13, slew=True))
    with pytest.warns(TskWarning, match="--slew has no effect"):
        assert slewed.equals(replayed(source, "predictive", limits=Limits(slew=True)))
