import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from crdipole.fitting.probability import chi2_quantile, chi2_tail


@given(st.integers(1, 5000), st.floats(-8, 30))
@example(1500, 0)
def test_the_tail_of_chi2_is_scipys_for_any_degrees_of_freedom(dof, deviations):
    chi2 = dof + deviations * (2 * dof) ** 0.5
    assert chi2_tail(chi2, dof) == pytest.approx(stats.chi2.sf(chi2, dof), rel=1e-8, abs=0)


@pytest.mark.parametrize("dof", [1, 3, 1500])
def test_its_quantile_is_scipys(dof):
    assert chi2_quantile(0.95, dof) == pytest.approx(stats.chi2.ppf(0.95, dof))
