"""Withholds levels of real buildings, and compares `auto` and `interpolation` with what they saw.

    python real_buildings.py FOLDER

FOLDER holds berkeley-great-western-2018, imperial-county-services-1979 and kunming-2025. The truth
is the peak drift between neighbouring sensors, by double integration above 0.1 Hz.
"""
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases import BUILD, filtered
from designs import GRAVITY, Array


@dataclass
class Building:
    name: str
    heights: list[float]
    period: float
    step: float
    record: dict[int, Array]  # By level.
    layouts: list[list[int]]


def read_smc(path: Path) -> Array:
    lines = path.read_text().splitlines()[27:]
    return np.array([line[i:i + 10] for line in lines if not line.startswith('|')
                     for i in range(0, len(line.rstrip()), 10)], dtype=float) / 100


def buildings(folder: Path) -> Iterator[Building]:
    columns = np.loadtxt(folder / 'kunming-2025/kunming_data.txt').T
    for name, first in (('east', 3), ('north', 5)):  # From the level at 0 m up.
        yield Building(f'Kunming, {name}', [4.5] + [3.3] * 13, 1.75, 0.02,
                       dict(zip((0, 3, 6, 9, 13), columns[first::3])), [[0, 6, 13], [0, 13]])
    # Its heights are not published. The basement's sensors point the other way.
    own = folder / 'berkeley-great-western-2018'
    berkeley = {level: sign * read_smc(own / f'1103.HN2.NP.{code}_a.smc')
                for level, code, sign in ((0, 'BE', -1), (4, '4E', 1), (14, 'RE', 1))}
    yield Building('Berkeley', [3.8] * 14, 0.78, 0.005, berkeley, [[0, 14]])
    imperial = {level: GRAVITY * np.loadtxt(
        folder / f'imperial-county-services-1979/chan_{channel}_accel.txt')[2:5802]
        for level, channel in ((0, 13), (1, 6), (3, 5), (6, 4))}
    yield Building('Imperial County', [4.42] + [4.115] * 4 + [4.013], 0.8, 0.01, imperial,
                   [[0, 1, 3, 6], [0, 3, 6], [0, 6]])


def span_drifts(building: Building, displacement: dict[int, Array]) -> Array:
    levels, elevation = list(building.record), np.cumsum([0, *building.heights])
    return np.array([np.abs(displacement[b] - displacement[a]).max() / (elevation[b] - elevation[a])
                     for a, b in zip(levels, levels[1:])])


def analyze(building: Building, levels: list[int], method: str) -> Array:
    with tempfile.TemporaryDirectory() as name:
        file, record, history = (Path(name, part) for part in ('b.toml', 'r.csv', 'h.csv'))
        file.write_text(
            f'id = "b"\nstory_heights_m = {building.heights}\naxis.x.period_s = {building.period}\n'
            + ''.join(f'[[sensor]]\nchannel = "L{level}"\nlevel = {level}\naxis = "x"\n'
                      'units = "m/s2"\n' for level in levels))
        times = building.step * np.arange(len(building.record[0]))
        np.savetxt(record, np.transpose([times, *(building.record[level] for level in levels)]),
                   delimiter=',', comments='', header='time_s,' + ','.join(f'L{i}' for i in levels))
        done = subprocess.run([BUILD / 'plumbline', 'analyze', file, record, '--json', '--method',
                               method, '--history', history], check=True, capture_output=True)
        rows = np.loadtxt(history, delimiter=',', skiprows=1).T
    drifts = span_drifts(building, dict(enumerate([0 * rows[0], *rows[1:]])))
    if 1 in building.record:  # A span of one story has a result of its own.
        drifts[0] = json.loads(done.stdout)['axes'][0]['stories'][0]['peak_drift_ratio']['value']
    return drifts


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for building in buildings(Path(sys.argv[1])):
        truth = span_drifts(building, {
            level: filtered(series - series.mean(), building.step,
                            lambda f: -f ** 6 / (f ** 8 + 0.1 ** 8) / (2 * np.pi) ** 2)
            for level, series in building.record.items()})
        for levels in building.layouts:
            cells = [building.name, ', '.join(map(str, levels)), f'{100 * truth.max():.3g}%']
            for method in ('auto', 'interpolation'):
                found = analyze(building, levels, method)
                cells.append(f'{found.max() / truth.max() - 1:+.0%}, '
                             f'{np.abs(found - truth).mean() / truth.max():.0%}')
            print('| ' + ' | '.join(cells) + ' |', flush=True)


if __name__ == '__main__':
    main()
