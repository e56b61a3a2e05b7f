import pytest

import numeric


@pytest.mark.parametrize("percent", [True, False])
def test_rates_are_labelled_in_percent_if_they_were_divided_by_100(quiet, percent):
    rates = numeric.simulate_multivariate(0.5, 5, 1, dt=0.4, steps=400, seed=1)
    series = numeric.as_series(rates[:, 0], dt=0.4, percent=percent)
    panel = numeric.as_panel(rates, dt=0.4, percent=percent)
    windows = numeric.fit_windows("vasicek", series, "closed-form", window=401)
    joint = numeric.fit_multivariate(panel, hurst=0.5, bootstrap=0)
    for figure in (windows.plot(), windows.plot(kind="paths"), joint.plot()):
        label = figure.axes[0].yaxis.get_major_formatter()(0.07, 0)
        assert (label == "7%") == percent
