"""Prints the manual's accuracy tables, in Markdown."""
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from cases import DECLARABLE, Case, estimate, make_case
from designs import SYSTEMS, Array

WARNING, CRITICAL = 0.005, 0.01  # The default limits.
DAMAGED = 0.006  # NORMAL is false from here on.
LAYOUTS = {'all': 'Every level', 'three': 'Ground, middle, roof', 'two': 'Ground, roof',
           'remote': "Roof, a neighbour's ground", 'dying': 'The lower ones die', 'roof': 'Roof'}


def percent(values: Array | list[bool] | list[float],
            summary: Callable[[Array], float] = np.mean) -> str:
    return f'{100 * summary(np.array(values)):.0f}%' if len(values) else ''


def errors(cases: list[Case]) -> Array:
    return np.array([abs(np.array(case.result['drift'])[case.judged, 0].max()
                         / case.drift[case.judged].max() - 1) for case in cases])


def in_band(cases: list[Case], name: str) -> list[bool]:
    """Leaves out the accelerations that were measured."""
    return [low <= getattr(case, name)[row] <= high for case in cases
            for row, (_, low, high) in enumerate(case.result[name])
            if name != 'acceleration' or not case.result['measured'][row]]


def verdict(case: Case, final: bool) -> str:
    """As judge.cc and cross_checks.cc give it, from the drift alone."""
    result = case.result
    if result['largest_75'] >= WARNING:
        return 'CRITICAL' if result['largest_75'] >= CRITICAL else 'WARNING'
    measured = np.flatnonzero(result['measured'])
    blind = [band for story, band in enumerate(result['drift'], 1)
             if (measured >= story).all() or (measured < story).all()]
    in_doubt = final and any(high >= WARNING for _, _, high in blind)
    return 'UNKNOWN' if in_doubt or not result['reliable'] else 'NORMAL'


def mistakes(cases: list[Case], final: bool) -> list[str]:
    """Bearings pass any drift limit, so isolated buildings are left out."""
    pairs = [(case.drift.max(), verdict(case, final)) for case in cases
             if case.feature != 'isolated']
    damaged = [said for true, said in pairs if true >= DAMAGED]
    sound = [said for true, said in pairs if true < WARNING]
    return [f'{damaged.count("NORMAL")} of {len(damaged)}',
            f'{sound.count("CRITICAL")} of {len(sound)}']


def drift_columns(final: list[Case], plain: list[Case], fast: list[Case]) -> list[str]:
    def pair(cases: list[Case]) -> str:
        spread = errors(cases)
        return f'{percent(spread, np.median)}, {percent(spread, partial(np.quantile, q=0.9))}'

    return [pair(final), pair(plain), pair(fast), percent(in_band(final, 'drift')),
            *mistakes(final, True), *mistakes(fast, False)]


def other_columns(final: list[Case]) -> list[str]:
    floors = [abs(band[0] / true - 1) for case in final for band, true, measured
              in zip(case.result['acceleration'], case.acceleration, case.result['measured'])
              if not measured]
    fitted = [case for case in final if 'systems' in case.result]
    named = [case for case in fitted if case.system in DECLARABLE and case.feature != 'isolated']
    found = [[case.result['worst_story'] == case.drift.argmax() + 1 for case in fitted
              if case.result['located'] == located] for located in (1, 0)]
    return [percent(floors, np.median), percent(in_band(final, 'acceleration')),
            percent(in_band(final, 'residual')),
            percent(in_band([case for case in final if case.system == 'wall'], 'bending')),
            percent([DECLARABLE.index(case.system) == np.argmax(case.result['systems'])
                     for case in named]), *map(percent, found)]


def show(row: list[str]) -> None:
    print('| ' + ' | '.join(row) + ' |', flush=True)


def evaluate(runs: list[Path]) -> None:
    def results(task: str, layout: str, declared: bool = False) -> list[Case]:
        return estimate(task, [partial(make_case, path, layout, declared) for path in runs])

    tables = {layout: [results(task, layout) for task in ('auto', 'interpolation', 'fast')]
              for layout in LAYOUTS}
    print(f'\n{len(runs)} runs. By system, with three sensors:')
    for name in (*SYSTEMS, 'podium', 'setback', 'isolated'):
        chosen = [[case for case in cases if name == (case.feature or case.system)]
                  for cases in tables['three']]
        show([name, str(len(chosen[0])), *drift_columns(*chosen)])
    print('\nBy layout:')
    for layout, label in LAYOUTS.items():
        show([label, *drift_columns(*tables[layout])])
        if layout in ('three', 'roof'):
            show([label + ', with `system`',
                  *drift_columns(results('auto', layout, True), *tables[layout][1:])])
    print('\nOther results:')
    for layout, label in LAYOUTS.items():
        show([label, *other_columns(tables[layout][0])])
