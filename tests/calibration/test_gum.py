"""The law of propagation, against GTC, the GUM's worked example and closed forms."""

import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsk.calibration import Correlation, Settings, Term, capability, combine, round_like, round_up
from tsk.calibration.gum import coverage_factor
from tsk.calibration.monte_carlo import draw_errors
from tsk.diagnostics import TskWarning
from tsk.formats.config.budget_file import read_budget
from tsk.formats.sources import Source

AMOUNTS = {
    "normal": ("u", lambda u: u),
    "rectangular": ("half_width", GTC.type_b.uniform),
    "triangular": ("half_width", GTC.type_b.triangular),
    "u-shaped": ("half_width", GTC.type_b.arcsine),
}
dofs = st.just(math.inf) | st.floats(1, 200)
entries = st.tuples(
    st.sampled_from(list(AMOUNTS)), st.floats(1e-16, 1e-12), st.floats(0.1, 3) | st.floats(-3, -0.1)
)


def component(name, distribution, amount, sensitivity, dof):
    return (
        f'[[component]]\nname = "{name}"\ntype = "B"\ndistribution = "{distribution}"\n'
        f"{AMOUNTS[distribution][0]} = {amount!r}\nsensitivity = {sensitivity!r}\ndof = {dof!r}\n"
    )


@given(
    st.lists(st.tuples(entries, dofs), min_size=1, max_size=8),
    st.lists(entries, max_size=3).filter(lambda linked: len(linked) != 1),
    dofs,
    st.floats(-0.45, 0.99),
)
def test_generated_budget_files_agree_with_gtc(independent, linked, linked_dof, r):
    text = "".join(component(f"i{n}", *entry, dof) for n, (entry, dof) in enumerate(independent))
    total = sum(c * GTC.ureal(0, AMOUNTS[shape][1](a), dof) for (shape, a, c), dof in independent)
    if linked:
        text += "".join(component(f"l{n}", *entry, linked_dof) for n, entry in enumerate(linked))
        text += f"[[correlation]]\ncomponents = {[f'l{n}' for n in range(len(linked))]}\nr = {r!r}"
        us = [AMOUNTS[shape][1](amount) for shape, amount, _ in linked]
        inputs = GTC.multiple_ureal([0] * len(us), us, linked_dof)
        for n, first in enumerate(inputs):
            total += linked[n][2] * first
            for second in inputs[:n]:
                GTC.set_correlation(r, first, second)

    budget = read_budget(Source("generated", text.encode()))
    table = capability(budget, Settings(probability=0.95))

    assert table["u_combined"][0] == pytest.approx(total.u, rel=1e-12, abs=0)
    assert table["dof"][0] == pytest.approx(total.df, rel=1e-9)
    # Above 1e5 degrees of freedom GTC takes the normal quantile, which is 1.2e-5 smaller.
    assert table["k"][0] == pytest.approx(GTC.reporting.k_factor(max(total.df, 1), 95), rel=2e-5)
    assert table["share"].sum() == pytest.approx(1)


def test_the_end_gauge_of_gum_annex_h1():
    contributions_nm = [(25, 18), (9.7, 25.6), (2.9, 50), (16.6, 2)]
    total = combine([Term(str(n), u, dof=dof) for n, (u, dof) in enumerate(contributions_nm)])
    assert round(total.u) == 32
    assert total.dof == pytest.approx(16.7, abs=0.1)
    assert coverage_factor(0.99, 16) == pytest.approx(2.92, abs=0.005)


def test_fully_correlated_terms_add_and_cancel_linearly():
    both = [Correlation(("a", "b"), 1.0)]
    assert combine([Term("a", 3), Term("b", 4)], both).u == pytest.approx(7)
    difference = combine([Term("a", 3), Term("b", 4, sensitivity=-1)], both)
    assert difference.u == pytest.approx(1)
    assert difference.shares == pytest.approx((-3, 4))


def test_correlated_terms_with_unequal_dof_are_flagged_and_take_the_least():
    with pytest.warns(TskWarning, match="Welch-Satterthwaite formula does not hold"):
        total = combine([Term("a", 1, dof=5), Term("b", 1)], [Correlation(("a", "b"), 0.5)])
    assert total.dof == pytest.approx(5)


@pytest.mark.parametrize(
    ("term", "half_width_95"),
    [
        (Term("t", 1), 1.95996),
        (Term("t", 1, dof=5), 2.57058),
        (Term("t", 1, distribution="rectangular"), 0.95 * math.sqrt(3)),
        (Term("t", 1, distribution="triangular"), (1 - math.sqrt(0.05)) * math.sqrt(6)),
        (Term("t", 1, distribution="u-shaped"), math.sin(0.95 * math.pi / 2) * math.sqrt(2)),
    ],
)
def test_monte_carlo_draws_each_distribution(term, half_width_95):
    errors = draw_errors([term], [], 200_000, seed=1)
    assert np.quantile(np.abs(errors), 0.95) == pytest.approx(half_width_95, rel=0.01)


def test_monte_carlo_honours_correlation_and_sensitivity():
    terms = [Term("a", 3), Term("b", 2, sensitivity=-2)]
    errors = draw_errors(terms, [Correlation(("a", "b"), 0.8)], 200_000, seed=1)
    assert errors.std() == pytest.approx(math.sqrt(9 + 16 - 2 * 0.8 * 12), rel=0.01)


@pytest.mark.parametrize(
    ("uncertainty", "value", "rounded", "matched"),
    [
        (1.201e-13, 3.456e-13, "1.3E-13", "3.5E-13"),
        (3 * 0.4e-13, -1.23456e-11, "1.2E-13", "-1.235E-11"),
        (9.91e-14, 2.26e-13, "1.0E-13", "2.3E-13"),
        (2e-13, -1e-15, "2.0E-13", "0E-14"),
    ],
)
def test_uncertainty_is_rounded_up_and_the_value_to_match(uncertainty, value, rounded, matched):
    assert str(round_up(uncertainty)) == rounded
    assert str(round_like(value, round_up(uncertainty))) == matched
