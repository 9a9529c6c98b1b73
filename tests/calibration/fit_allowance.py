"""Fits what the fast path adds to its elastic reading. allowance.h has the formula."""
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from cases import estimate, make_case
from designs import Array
from generated import SOURCES, write_source
from network import EMPHASIS, SHARES

LAYOUTS = ['three', 'roof', 'some', 'all', 'five', 'two', 'three']
# As in bands.cc.
YIELD_DRIFT_RATIO, INTEGRATION_ERROR, FAR_DEVIATION = 0.006, 0.05, 0.2


def write_allowance(values: Array) -> None:
    write_source('fitted_allowance.cc', 'allowance.h', 'const Allowance kAllowance = {'
                 + ', '.join(f'{value:.3f}' for value in values) + '};\n')


def fit_allowance(runs: list[Path]) -> None:
    """Alerts rest on the largest drift, so the fit is to that, at the story that reads most."""
    source = SOURCES / 'fitted_allowance.cc'
    before = source.read_text()
    try:
        write_allowance(np.array([0, 0, 1, 0, 0]))
    finally:
        source.write_text(before)  # Only the program that was just built has no allowance.
    rows = []
    for case in estimate('fast', [partial(make_case, path, LAYOUTS[i % len(LAYOUTS)])
                                  for i, path in enumerate(runs)]):
        value, _, high = max(case.result['drift'])
        if case.feature != 'isolated' and value > 0:
            rows.append([value, np.log(high / value) / stats.norm.ppf(0.95), case.drift.max()])
    peak, elastic, truth = np.array(rows).T
    yielded = 1 / (1 + (YIELD_DRIFT_RATIO / peak) ** 4)
    far = ((elastic - INTEGRATION_ERROR) / FAR_DEVIATION).clip(0, 1)

    def loss(values: Array) -> float:
        deviation = np.hypot(values[2] * elastic, yielded * (values[3] + far * values[4]))
        miss = (np.log(truth / peak) - yielded * (values[0] + far * values[1]))[:, None] \
            - np.outer(deviation, stats.norm.ppf(SHARES))
        return float(np.mean(EMPHASIS * miss * (SHARES - (miss < 0))))

    # An allowance never lowers a reading.
    best = optimize.minimize(loss, [0.05, 0.2, 1, 0.1, 0.2], method='Nelder-Mead',
                             bounds=[(0, 1), (0, 1), (0.5, 3), (0, 1), (0, 1)])
    write_allowance(best.x)
