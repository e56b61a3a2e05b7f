"""The studies that have a name."""

import importlib
import pkgutil

from numeric import studies
from numeric.errors import InputError, announce
from numeric.parallel import Progress
from numeric.studies.frame import Run
from numeric.studies.result import Study, StudyResult


def named_studies() -> dict[str, Study]:
    """Return the ``STUDY`` or the ``STUDIES`` of every module in this package, by name."""
    modules = (
        importlib.import_module(f"{studies.__name__}.{module.name}")
        for module in pkgutil.iter_modules(studies.__path__)
    )
    found = (getattr(m, "STUDIES", [getattr(m, "STUDY", None)]) for m in modules)
    return {study.name: study for group in found for study in group if study}


def reproduce(
    name: str,
    *,
    replications: int | None = None,
    seed: int | None = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Run the Monte Carlo study of a paper.

    Parameters
    ----------
    name : str
        One of the names that ``ratefit study`` lists, such as ``"peeters"``.
    replications : int, optional
        By default the study's own number.
    seed : int or None
        One seed gives the same numbers on any number of workers. None draws one.
    jobs : int
        Processes on this machine; -1 takes every core.
    scheduler : str, optional
        The address of a Dask scheduler to work on instead.
    progress : callable, optional
        Called as ``progress(done, total)``.

    Returns
    -------
    StudyResult

    References
    ----------
    O. D. Prykhodko and K. V. Ralchenko (2022), "Strongly consistent estimation of all parameters in
    the Vasicek model by discrete observations", doi:10.17721/1812-5409.2022/4.3.

    W. Peeters (2007), "Volatility estimation for different structures of random field interest rate
    models in discrete time".

    S. Rujivan (2011), "Parameter Estimation of the Extended Vasiček Model", Walailak Journal of
    Science and Technology.

    P. Ilmonen, M. Laurikkala, K. Ralchenko, T. Sottinen and L. Viitasaari (2025), "Data driven
    modeling of multiple interest rates with generalized Vasicek-type models", arXiv:2509.03208.
    """
    known = named_studies()
    if name not in known:
        raise InputError(f"There is no study {name!r}. Choose from: {', '.join(known)}.")
    count = known[name].replications if replications is None else replications
    result = known[name].conduct(Run(count, seed, jobs, scheduler, progress))
    announce(result.warnings)
    return result
