"""The one Gaussian step, against the matrix exponential, and its faster forms against it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from expansions import ExtendedVasicek, VectorDiffusion
from numeric.processes.linear import LinearSystem, joined
from numeric.processes.linear_shortcuts import (
    OneStateStep,
    duration,
    duration_slope,
    independent_step,
)
from numeric.processes.process import process_of

STARTS, ENDS = np.array([0.0, 0.3, 0.9]), np.array([0.25, 1.7, 6.0])


def moments(system, starts=STARTS, ends=ENDS):
    found, positions = system.moments(starts, ends)
    return found.take(positions)


def constant(slope, intercept, covariance):
    table = np.column_stack([slope, intercept, covariance])
    return LinearSystem(lambda times: np.broadcast_to(table, (1, *times.shape, *table.shape)), True)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=6, max_size=6), st.floats(0.01, 4))
def test_a_step_with_its_integral_is_van_loans_exponential(values, length):
    slope, intercept = np.reshape(values[:4], (2, 2)), values[4:]
    covariance = np.array([[1, 0.5], [0.5, 2]])
    found = moments(
        constant(slope, intercept, covariance).with_integral(0.3), np.zeros(1), np.array([length])
    )
    drift, noise = np.zeros((2, 4, 4))  # The states, their integral, and the constant 1.
    drift[:2, :2], drift[:2, 3], drift[2], noise[:2, :2] = (
        slope,
        intercept,
        [1, 1, 0, 0.3],
        covariance,
    )
    whole = expm(length * np.block([[-drift, noise], [0 * noise, drift.T]]))
    flow = whole[4:, 4:].T
    for part, want in zip(
        found, (flow[:3, :3], flow[:3, 3:], (flow @ whole[:4, 4:])[:3, :3]), strict=True
    ):
        np.testing.assert_allclose(part[0, 0], want, rtol=1e-8, atol=1e-9)


def test_the_derivatives_are_those_of_the_values():
    drift = ["(a + c*t)*(b - p) + d*q", "d*sin(t)*p - q + b"]
    process = process_of(
        VectorDiffusion("p, q", drift, volatility="s*exp(c*t), 1", correlation="rho")
    )
    theta = np.array([0.8, 0.1, 0.5, -0.3, 0.7, 0.4])
    found = moments(LinearSystem.of(process, theta, True))
    for i, step in enumerate(1e-6 * np.eye(6), 1):
        ahead, behind = (moments(LinearSystem.of(process, theta + h)) for h in (step, -step))
        for part, high, low in zip(found, ahead, behind, strict=True):
            np.testing.assert_allclose(part[i], (high[0] - low[0]) / 2e-6, atol=1e-7)


@pytest.mark.parametrize("sigma", ["s", "steps(s, 1)", "s*exp(sin(3*t))"])
@pytest.mark.parametrize("speed", ["a", "a*cos(t)"])
def test_the_step_of_one_state_is_the_general_one(speed, sigma):
    process = process_of(ExtendedVasicek(speed, "b", sigma))
    theta, line = np.linspace(0.9, 0.3, len(process.symbols)), process.linear_drift
    fast = OneStateStep(process, line.speed[0], line.intercept[0], process.volatility[0])
    general = moments(LinearSystem.of(process, theta, True))
    for ours, theirs in zip(fast(theta, STARTS, ENDS, True), general, strict=True):
        np.testing.assert_allclose(ours, theirs[..., 0, 0], rtol=1e-9, atol=1e-11)


def test_the_closed_forms_are_the_general_step_at_any_speed():
    speeds, lengths = np.array([2, 0, 1e-7, -0.3]), ENDS - STARTS
    general = moments(constant(-np.diag(speeds), np.ones(4), np.eye(4) + 1))
    decay, noise = independent_step(speeds, lengths)
    np.testing.assert_allclose(decay, general.decay[0].diagonal(0, 1, 2))
    np.testing.assert_allclose(noise * (np.eye(4) + 1), general.covariance[0])
    np.testing.assert_allclose(duration(speeds, lengths[:, None]), general.shift[0, ..., 0])
    ahead, behind = (duration(speeds + h, lengths[:, None]) for h in (1e-5, -1e-5))
    np.testing.assert_allclose(duration_slope(speeds, lengths[:, None]), (ahead - behind) / 2e-5)


def test_overlapping_spans_are_joined_from_their_pieces():
    system = LinearSystem.of(process_of(ExtendedVasicek("1 + t", "sin(t)", "1")), np.empty(0))
    edges, first, counts = np.linspace(0, 3, 12), np.array([0, 2, 5, 4]), np.array([11, 7, 1, 0])
    found = joined(moments(system, edges[:-1], edges[1:]), first, counts)
    for ours, theirs in zip(
        found, moments(system, edges[first], edges[first + counts]), strict=True
    ):
        np.testing.assert_allclose(ours, theirs, rtol=1e-10)
