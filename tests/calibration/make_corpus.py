"""Shakes random buildings in OpenSees and keeps their true motion, one file for each seed.

    python make_corpus.py FOLDER FIRST_SEED LAST_SEED MOTION_FOLDER...

The motion folders hold PEER .AT2 files. It needs conda-forge's opensees, numpy and scipy.
"""
import os
import re
import sys
from pathlib import Path

import numpy as np
import opensees as ops
from scipy import signal

from designs import GRAVITY, Array, Design, draw_design, log_uniform
from structures import Structure, build_plane, build_torsional

COLLAPSE_DRIFT_RATIO = 0.08


class Unusable(Exception):
    """The building fell, or the analysis did not converge."""


def read_motion(path: Path) -> tuple[Array, float]:
    lines = path.read_text().splitlines()
    step = re.search(r'DT=\s*([0-9.Ee+-]+)', lines[3])
    if not step:
        raise ValueError(f'{path}: line 4 does not give DT')
    return GRAVITY * np.array(' '.join(lines[4:]).split(), dtype=float), float(step[1])


def draw_motion(rng: np.random.Generator, path: Path, step: float, period: float) -> Array:
    """The strong part of a record, a little faster or slower, and then time to come to rest."""
    values, own_step = read_motion(path)
    own_step *= log_uniform(rng, 0.8, 1.25)
    energy = np.cumsum(values ** 2) / np.sum(values ** 2)
    first, last = np.searchsorted(energy, [0.001, 0.985]) + np.array([-1.5, 2]) / own_step
    longest = max(25, 14 * period) / own_step
    first = max(first, 0, min(np.searchsorted(energy, 0.5) - longest / 2, last - longest))
    values = values[int(first):int(min(last, first + longest))]
    values = values * signal.windows.tukey(len(values), min(1, 3 / (len(values) * own_step)))
    values = np.r_[np.zeros(int(1 / own_step)), values, np.zeros(int((2 + 4 * period) / own_step))]
    values = signal.resample(values, int(len(values) * own_step / step))
    # Cutting the record leaves the ground with a velocity, which this takes away.
    values = signal.sosfilt(signal.butter(2, 0.05, 'high', fs=1 / step, output='sos'), values)
    return np.asarray(values * rng.choice([-1, 1]))


def scale_for(rng: np.random.Generator, design: Design, motion: Array, step: float,
              period: float) -> float:
    """Aims at a mean drift, from too small to feel to far past yield."""
    w = 2 * np.pi / period
    oscillator = signal.bilinear([1], [1, 0.1 * w, w * w], 1 / step)
    sway = np.abs(signal.lfilter(*oscillator, motion)).max()
    ratio = log_uniform(rng, 5e-5, 1e-3) if rng.random() < 0.15 else log_uniform(rng, 8e-4, 0.02)
    if design.system == 'infilled':
        ratio /= 2
    wanted = ratio * design.heights.sum() / (1.3 * sway)
    return float(min(wanted, 3.5, rng.uniform(8, 16) / np.abs(motion).max()))


def settle(structure: Structure, three_dimensional: bool) -> float:
    """Applies gravity, and returns the first period."""
    ops.constraints('Transformation' if three_dimensional else 'Plain')
    ops.numberer('RCM')
    ops.system('BandGeneral')
    ops.test('NormDispIncr', 1e-7, 15)
    ops.algorithm('Newton')
    ops.timeSeries('Linear', 1)
    ops.pattern('Plain', 1, 1)
    for node, weight in structure.weights.items():
        ops.load(node, 0.0, -weight, 0.0)
    ops.integrator('LoadControl', 0.25)
    ops.analysis('Static')
    if ops.analyze(4):
        raise Unusable
    ops.loadConst('-time', 0.0)
    values = ops.eigen('-fullGenLapack', 3 if three_dimensional else 1) if len(
        structure.sensors) < 6 else ops.eigen(3 if three_dimensional else 1)
    mode = int(np.argmax([abs(ops.nodeEigenvector(structure.sensors[-1], i + 1, 1))
                          for i in range(len(values))]))
    if not 0.3 < values[mode] < 8000:
        raise Unusable
    return float(2 * np.pi / np.sqrt(values[mode]))


def advance(step: float, depth: int = 0) -> None:
    if ops.analyze(1, step) == 0:
        return
    if depth == 3:
        raise Unusable
    ops.algorithm('KrylovNewton')
    for _ in range(2):
        advance(step / 2, depth + 1)
    ops.algorithm('Newton')


def shake(design: Design, structure: Structure, motions: list[Array], step: float) -> Array:
    """Returns displacement, acceleration from the ground and tilt, as [quantity, level, sample]."""
    for axis, motion in enumerate(motions, 1):
        ops.timeSeries('Path', 1 + axis, '-dt', step, '-values', *motion)
        ops.pattern('UniformExcitation', 1 + axis, axis, '-accel', 1 + axis)
    ops.wipeAnalysis()
    ops.constraints('Transformation' if len(motions) > 1 else 'Plain')
    ops.numberer('RCM')
    ops.system('BandGeneral')
    ops.test('NormDispIncr', 2e-6 * np.abs(motions[0]).max(), 12)
    ops.algorithm('Newton')
    ops.integrator('Newmark', 0.5, 0.25)
    ops.analysis('Transient')
    rows = []
    for sample in range(len(motions[0])):
        rows.append([(*ops.nodeDisp(node)[:3], ops.nodeAccel(node, 1))
                     for node in structure.sensors])
        if sample % 20 == 0:
            drift = np.diff([level[0] for level in rows[-1]]) / design.heights
            if not np.abs(drift[int(design.isolated):]).max() < COLLAPSE_DRIFT_RATIO:
                raise Unusable
        advance(step)
    x, _, turn, acceleration = np.array(rows).transpose(2, 1, 0)
    return np.array([x - x[:, :1], acceleration, (turn[:, :1] - turn) * structure.turns])


def make_run(seed: int, motion_files: list[Path], path: Path) -> None:
    rng = np.random.default_rng(seed)
    design = draw_design(rng, seed)
    is_torsional = design.system == 'torsional'
    ops.wipe()
    structure = (build_torsional if is_torsional else build_plane)(design, rng)
    period = settle(structure, is_torsional)
    w, damping = 2 * np.pi / period, rng.uniform(0.015, 0.055)
    upper = w * rng.uniform(3, 8)
    by_stiffness = 2 * damping / (w + upper)
    initial = rng.random() < 0.3
    ops.rayleigh(0.0 if design.isolated else by_stiffness * w * upper, 0.0,
                 by_stiffness * initial, by_stiffness * (not initial))
    step = 0.005 if period < 0.25 else 0.01 if period < 1.5 else 0.02
    motions = [draw_motion(rng, motion_files[i], step, period)
               for i in rng.integers(len(motion_files), size=1 + is_torsional)]
    scale = scale_for(rng, design, motions[0], step, 3 if design.isolated else period)
    motions = [motion * scale * motions[0].std() / motion.std() for motion in motions]
    displacement, acceleration, tilt = shake(design, structure, motions, step).astype(np.float32)
    np.savez(path, system=design.system, heights=design.heights, masses=design.masses,
             stiff_stories=design.stiff_stories, isolated=design.isolated, setback=design.setback,
             period=period, damping=damping, step=step, displacement=displacement, tilt=tilt,
             acceleration=acceleration + motions[0].astype(np.float32))


def main() -> None:
    folder, first, last, *motion_folders = sys.argv[1:]
    motion_files = sorted(path for name in motion_folders for path in Path(name).glob('*.AT2'))
    if not motion_files:
        sys.exit('no .AT2 file is in ' + ', '.join(motion_folders))
    Path(folder).mkdir(parents=True, exist_ok=True)
    ops.logFile(os.devnull, '-noEcho')
    for seed in range(int(first), int(last) + 1):
        try:
            make_run(seed, motion_files, Path(folder) / f'{seed}.npz')
        except (Unusable, ops.OpenSeesError):
            print(f'seed {seed}: the building fell, or the analysis did not converge', flush=True)


if __name__ == '__main__':
    main()
