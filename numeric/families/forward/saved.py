"""Reading a saved fit of the forward-rate field."""

from typing import Any

from numeric.estimation.saved import (
    Entries,
    Readers,
    estimation_fields,
    saved_sandwich,
    saved_std_errors,
)
from numeric.families.forward.result import ForwardFit


def _version_1(saved: Entries) -> ForwardFit:
    names, fixed = list(saved.part("params").values), saved.part("fixed")
    saved.require("params", names[:1] == ["beta"] and set(names) <= {"beta", "a", "rho"})
    return ForwardFit(
        **estimation_fields(saved, names),
        fixed={
            name: fixed.array(name, [None]).tolist() if type(value) is list else fixed.number(name)
            for name, value in fixed.values.items()
        },
        loglik=saved.number("loglik"),
        last_column=saved.get("last_column", bool),
        residuals=saved.array("residuals", [None, None]),
        _std_errors=saved_std_errors(saved, names),
        _saved_sandwich=saved_sandwich(saved, names),
        _data=saved.get("data", dict, None) and _description(saved.part("data")),
    )


def _description(saved: Entries) -> dict[str, Any]:
    """Return the entries on how the yields were read, after checking all that a summary prints."""
    for key in ("first", "last", "quotes", "interpolation"):
        saved.get(key, str, int, float)
    saved.number("step")
    saved.array("maturities", [None])
    saved.get("maturities", dict)
    return saved.values


READERS: Readers = {1: _version_1}
