import pytest

import numeric
from expansions import get_model
from numeric.transitions.registry import transition_of

PARAMS = {"alpha": 0.5, "beta": 0.05, "sigma": 0.02}


@pytest.mark.parametrize("method", ["eular", "Euler ", "", 3])
def test_an_unknown_method_never_falls_back_on_another(method, tbill):
    calls = [
        lambda: transition_of(get_model("vasicek"), method),
        lambda: numeric.log_density("vasicek", PARAMS, 0.05, 1, 0.05, 0, method=method),
        lambda: numeric.fit("vasicek", tbill, method),
    ]
    for call in calls:
        with pytest.raises(numeric.InputError, match="euler"):
            call()
