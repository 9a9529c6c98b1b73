"""Fits the networks that move each peak and set its band."""
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from cases import Case, estimate, make_case, stayed_elastic
from designs import SYSTEMS, Array
from generated import write_source
from network import Network, fit_network

# In the order of Quantity in networks.h: hidden units, then the largest shift in logarithms without
# the ground's sensor and with it.
QUANTITIES = {'drift': (12, 1.5, 0.5), 'largest': (8, 1.5, 0.4), 'acceleration': (8, 1.0, 0.7),
              'residual': (6, 2.0, 1.5), 'bending': (3, 1.5, 0.6)}
# Each run is seen once with the ground's sensor and twice without, in these layouts by turns.
GROUNDED = ['three', 'all', 'three', 'some', 'two', 'all', 'three', 'five', 'some', 'three', 'all',
            'remote', 'three', 'two', 'some', 'all', 'ground', 'remote', 'two']
GROUNDLESS = ['roof', 'upper', 'roof', 'roof', 'dying', 'roof', 'roof']
COVERAGE = 0.91  # A little over what is promised, since the next building is not from the corpus.
FOLDS = 3


@dataclass
class Table:
    inputs: Array
    truth: Array  # The logarithm of the truth over the particles' median.
    weights: Array  # A tall building counts for little more than a low one.
    seeds: Array
    systems: Array


def cases_for(runs: list[Path]) -> list[Case]:
    makers = []
    for i, path in enumerate(runs):
        layouts = [GROUNDED[i % len(GROUNDED)], 'roof', GROUNDLESS[i % len(GROUNDLESS)]]
        layouts += ['roof'] * 3 * stayed_elastic(np.load(path))  # Each time at another scale.
        makers += [partial(make_case, path, layout, None, variant)
                   for variant, layout in enumerate(layouts)]
    return estimate('cues', makers)


def table_of(cases: list[Case], grounded: int, name: str) -> Table:
    parts = []
    for case in cases:
        if case.result.get('grounded') != grounded or (name == 'bending' and case.system != 'wall'):
            continue
        rows = np.array(case.result['subjects'][list(QUANTITIES).index(name)])
        if len(rows) == 0:
            continue
        row, median, floor = rows[:, :3].T
        true = case.drift.max() if name == 'largest' else getattr(case, name)[row.astype(int)]
        labels = np.tile([len(rows) ** -0.7, case.seed, SYSTEMS.index(case.system)], (len(rows), 1))
        parts.append(np.c_[np.log((true + floor + 1e-12) / (median + floor + 1e-12)), labels,
                           rows[:, 3:]])
    whole = np.concatenate(parts)
    return Table(whole[:, 4:], *whole[:, :4].T)


def fit_on(table: Table, rows: Array, grounded: int, name: str) -> Network:
    hidden, *shifts = QUANTITIES[name]
    return fit_network(table.inputs[rows], table.truth[rows], table.weights[rows], int(hidden),
                       shifts[grounded])


def left_out(table: Table, groups: Array, grounded: int, name: str) -> Array:
    """Each row's percentiles from a network that never saw its group."""
    result = np.zeros((len(groups), 4))
    for group in np.unique(groups):
        network = fit_on(table, groups != group, grounded, name)
        result[groups == group] = network.percentiles(table.inputs[groups == group])
    return result


def fitted(table: Table, grounded: int, name: str) -> Network:
    """The widening is found as in conformal prediction, on runs that were left out."""
    low, median, _, high = left_out(table, table.seeds % FOLDS, grounded, name).T
    miss = table.truth - median
    needed = np.where(miss < 0, miss / (low - median), miss / (high - median))
    network = fit_on(table, table.seeds > 0, grounded, name)
    network.widening = float(np.quantile(needed, COVERAGE))
    print(f'{name}, {"with" if grounded else "without"} the ground: median error '
          f'{np.median(np.abs(table.truth)):.3f}, corrected {np.median(np.abs(miss)):.3f}, '
          f'widening {network.widening:.2f}', flush=True)
    return network


def show_unseen_systems(cases: list[Case]) -> None:
    """Whether the correction of the largest drift helps on a system that it never saw."""
    for grounded in (1, 0):
        table = table_of(cases, grounded, 'largest')
        median = left_out(table, table.systems, grounded, 'largest')[:, 1]
        for i, system in enumerate(SYSTEMS):
            own = table.systems == i
            before, after = (np.mean(np.abs(table.truth - shift)[own]) for shift in (0, median))
            print(f'{system} left out, {"with" if grounded else "without"} the ground: mean error '
                  f'{before:.3f}, corrected {after:.3f}')


def write_networks(networks: list[list[Network]]) -> None:
    arrays, entries = [], []
    for grounded, own in enumerate(networks):
        entries.append('{{')
        for name, network in zip(QUANTITIES, own):
            label = f'k{name.title()}{"With" if grounded else "Without"}Ground'
            numbers = np.concatenate([network.ranges, network.first, network.second], axis=None)
            arrays.append(f'constexpr float {label}[] = {{'
                          + ', '.join(f'{value:.3f}' for value in numbers) + '};\n')
            entries.append(f'{{{len(network.ranges)}, {len(network.first)}, '
                           f'{network.largest_shift}, {network.widening:.3f}, {label}}},')
        entries.append('}},')
    write_source('fitted_networks.cc', 'networks.h',
                 'namespace {\n\n' + '\n'.join(arrays) + '\n}  // namespace\n\n'
                 'const std::array<std::array<Network, kQuantityCount>, 2> kNetworks = {{'
                 + ''.join(entries) + '}};\n')


def fit_corrections(cases: list[Case]) -> None:
    write_networks([[fitted(table_of(cases, grounded, name), grounded, name) for name in QUANTITIES]
                    for grounded in (0, 1)])
