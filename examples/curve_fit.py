"""Fit a damped oscillation whose parameters span sixteen orders of magnitude. No rescaling."""

import numpy as np

import cmpso

TIMES = np.linspace(0, 2e-6, 200)  # seconds
BOUNDS = [(0, 1e-8), (1e-8, 1e-5), (1e5, 1e8)]


def current(t, amplitude, decay_time, frequency):
    return amplitude * np.exp(-t / decay_time) * np.cos(frequency * t)


TRUTH = (3e-9, 8e-7, 2.5e7)
MEASURED = current(TIMES, *TRUTH) + np.random.default_rng(0).normal(0, 5e-11, TIMES.size)


def squared_error(rows):
    predicted = current(TIMES, *rows.T[:, :, None])
    return ((predicted - MEASURED) ** 2).sum(axis=1)


result = cmpso.minimize(squared_error, BOUNDS, vectorized=True, rng=0)
print("amplitude {:.3g} A, decay time {:.3g} s, frequency {:.4g} rad/s".format(*result.x))
