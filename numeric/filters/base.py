"""What both filters offer: the likelihood, the errors of prediction and the law of the states."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from numeric.errors import RatefitWarning
from numeric.filters.coordinates import Coordinates


class Filtered(ABC):
    """The outcome of a filter at one value of the parameters.

    Attributes
    ----------
    loglik : float
        The log-likelihood, given the first date.
    """

    loglik: float

    @property
    @abstractmethod
    def gradient(self) -> np.ndarray:
        """The slope of the log-likelihood in each parameter."""

    @property
    @abstractmethod
    def contributions(self) -> np.ndarray:
        """The log density of each date after the first, given the earlier ones."""

    @property
    def scores(self) -> np.ndarray | None:
        """The gradient of each contribution, with a row for each parameter, if it is known."""
        return None

    @property
    @abstractmethod
    def normal_scores(self) -> np.ndarray:
        """Each later value's cumulative probability under its prediction, as a normal value.

        It is NaN where the value is missing or censored.
        """

    @abstractmethod
    def states(self, smoothed: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the deviation of each state by date, given all or earlier data."""

    @abstractmethod
    def quantiles(self, smoothed: bool, share: float) -> np.ndarray:
        """Return the value that each state lies below with the probability `share`, by date."""

    @abstractmethod
    def draw(self, date: int, count: int, random: np.random.Generator) -> np.ndarray:
        """Draw the state of one date, given the data up to it."""

    def predictions(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the deviation of each later date's columns, given the earlier.

        Only the Kalman filter has them.
        """
        raise NotImplementedError

    @property
    def error(self) -> float:
        """The estimated error of the log-likelihood."""
        return 0.0

    def warnings(self) -> list[RatefitWarning]:
        """Return a warning if the error is too large."""
        return []


class Filter(ABC):
    """A filter of the rows of `values` at `times`. A NaN is a missing value."""

    #: The name of the method, as a fit reports it.
    method: ClassVar[str]

    def __init__(self, coordinates: Coordinates, values: np.ndarray, times: np.ndarray) -> None:
        self.coordinates, self.values, self.times = coordinates, values, times
        self.observed, self.process = coordinates.observed, coordinates.observed.process

    @abstractmethod
    def run(self, theta: np.ndarray) -> Filtered:
        """Filter the data. It raises a ModelError where `theta` is outside the model's domain."""

    @property
    def can_diverge(self) -> bool:
        """Whether the law of a step comes from a series, which need not be a density."""
        return False

    def rough(self) -> "Filter":
        """Return a quicker filter that is good enough to steer a search, or else this one."""
        return self

    def follow(self, other: "Filter") -> None:  # noqa: B027
        """Start from what `other` has learnt of where the states lie, if that saves work."""

    def refined(self, filtered: Filtered) -> "Filter | None":
        """Return a more accurate filter, if the error of `filtered` calls for one that exists."""
        return None
