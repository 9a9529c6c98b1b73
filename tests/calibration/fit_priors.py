"""Fits each structural system's prior by expectation and maximisation (empirical Bayes)."""
from functools import partial
from pathlib import Path

import numpy as np

from cases import DECLARABLE, Case, estimate, make_case
from designs import Array
from generated import write_source

# Where the fit starts, in the order of Trait in priors.h: a deviation, then a mean for all systems
# or for each. They are wide guesses, which the corpus then moves.
START: dict[str, tuple[float, list[float]]] = {
    'yield': (0.5, list(np.log([0.004, 0.008, 0.004, 0.006, 0.005, 0.002]))),
    'yield follows mode': (0.4, [0.5]), 'yield taper': (0.3, [0]),
    'stiffness taper': (0.5, [0, 0, 0, 0.3, 0.3, 0.3]), 'stiffness bow': (0.6, [0]),
    'roof mass': (0.15, [-0.1]), 'mass damping': (0.5, [-0.4]), 'stiffness damping': (0.7, [-1.8]),
    'hardening': (0.9, [-2.5, -2.7, -2, -2.7, -2.5, -2]),
    'strength loss': (1.2, [-3, -3, -2, -3, -3, -1]),
    'pinching': (1.3, [-1, -3, -1.5, -1, -1, 1]),
    'centring': (1.2, [-1, -3, -2, 0, -0.5, -1]), 'sharpness': (1.5, [-1, 1, 1, -1, -1, -1]),
    'cracking': (1.2, [0, -3, -3, 0, 0, -1]), 'recovery': (1.5, [-1.5]),
    'cracking onset': (0.9, [-1.2]), 'degradation': (1, [-1.9, -3.5, -2.5, -1.9, -1.9, -1.2]),
    'spine share': (1.2, [-2.2, -2.2, -2.7, 3.5, 0.7, -3]),
    'hinge yield': (0.6, list(np.log([0.006, 0.008, 0.008, 0.003, 0.003, 0.006]))),
    'hinge yield taper': (0.5, [0, 0, 0, -0.3, -0.3, 0]),
    'rocking': (1, [-1, -1, -1, -1.5, -1.5, -1]),
    'tilt': (0.35, [0.4, 0.4, 0.4, 0.7, 0.7, 0.3]), 'ground tilt': (0.4, [0.3]),
    'weak strength': (0.25, [-0.35, -0.35, -0.35, -0.35, -0.35, -0.6]),
    'weak stiffness': (0.25, [-0.15, -0.15, -0.15, -0.15, -0.15, -0.7]),
    'ground story stiffness': (0.17, [0]), 'ground story yield': (0.12, [0]),
    'zone stiffness': (0.1, [0]), 'zone yield': (0.12, [0]),
}
WHOLE = len(START) - 2
# Real buildings vary more than any corpus, so no deviation falls below this share of its start.
LEAST_SHARE = 0.75
# A record says little about most traits, so plain steps would need dozens of rounds.
OVERSHOOT = 2.0
RUNS_A_SYSTEM = 70


def starting_priors() -> Array:
    """As [system, row, column]: the traits, the slowness, and the two chances of a weak story."""
    rows = [[[means[i % len(means)], deviation] for deviation, means in START.values()]
            + [[0, 0.5], [0.2, 0.3]] for i in range(len(DECLARABLE))]
    return np.array(rows, dtype=float)


def write_priors(priors: Array) -> None:
    def pair(values: Array) -> str:
        return f'{values[0]:.3f}, {values[1]:.3f}'

    systems = [f'    // {name}\n    {{{{{{' + ', '.join(f'{{{pair(row)}}}' for row in prior[:-2])
               + f'}}}}, {{{pair(prior[-2])}}}, {pair(prior[-1])}}},\n'
               for name, prior in zip(DECLARABLE, priors)]
    write_source('fitted_priors.cc', 'priors.h',
                 'const std::array<SystemPrior, kFittedSystemCount> kSystemPriors = {{\n'
                 + ''.join(systems) + '}};\n')


def improved(prior: Array, start: Array, cases: list[Case]) -> Array:
    mean = np.array([case.result['mean'][:WHOLE] for case in cases]).mean(0)
    square = np.array([case.result['square'][:WHOLE] for case in cases]).mean(0)
    zones = [np.mean([np.mean(case.result['square'][WHOLE + 1 + i::2]) for case in cases])
             for i in (0, 1)]
    result = prior.copy()
    learnt = (1 - square + mean ** 2).clip(0)
    stride = OVERSHOOT / np.maximum(1, OVERSHOOT * learnt + np.abs(mean))
    result[:WHOLE, 0] += stride * prior[:WHOLE, 1] * mean
    result[:-2, 1] = np.clip(prior[:-2, 1] * np.sqrt(np.r_[square - mean ** 2, zones]),
                             LEAST_SHARE * start[:-2, 1], 2 * start[:-2, 1])
    slowness = [case.slowness for case in cases]
    result[-2] = np.median(slowness), np.std(slowness)
    result[-1] = np.clip(np.mean([case.result['weak'] for case in cases], axis=0), 0.1, 0.4)
    return result


def fit_priors(runs: list[Path], rounds: int) -> None:
    chosen: dict[str, list[Path]] = {system: [] for system in DECLARABLE}
    for path in np.random.default_rng(1).permutation(np.array(runs)):
        run = np.load(path)
        if str(run['system']) in chosen and not run['isolated'] and not run['stiff_stories']:
            chosen[str(run['system'])].append(path)
    start = starting_priors()
    priors = start.copy()
    for turn in range(rounds):
        write_priors(priors)
        for i, (system, paths) in enumerate(chosen.items()):
            some = np.roll(np.array(paths), -turn * RUNS_A_SYSTEM)[:RUNS_A_SYSTEM]
            cases = estimate('parameters', [partial(make_case, run, 'five', True) for run in some])
            priors[i] = improved(priors[i], start[i], [c for c in cases if sum(c.result['square'])])
            misfit = np.median([case.result['misfit'] for case in cases])
            print(f'round {turn + 1}: {system}, median misfit {misfit:.3f}', flush=True)
    write_priors(priors)
