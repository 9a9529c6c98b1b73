"""Fits the estimators' constants to a corpus, or measures them on the runs that no fit has seen.

    python calibrate.py CORPUS [priors] [corrections] [allowance] [evaluate]

Without a step it does all four. The first three rewrite estimators/calibration/fitted_*.cc, and new
priors need new corrections. It needs numpy, scipy and a configured build folder.
"""
import sys
from pathlib import Path

from cases import runs_of
from evaluate import evaluate
from fit_allowance import fit_allowance
from fit_corrections import cases_for, fit_corrections, show_unseen_systems
from fit_priors import fit_priors

STEPS = ('priors', 'corrections', 'allowance', 'evaluate')


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(STEPS):
        sys.exit(__doc__)
    corpus, steps = Path(sys.argv[1]), sys.argv[2:] or STEPS
    runs = runs_of(corpus, testing=False)
    if not runs:
        sys.exit(f'{corpus} has no runs; make some with make_corpus.py')
    if 'priors' in steps:
        fit_priors(runs, rounds=3)
    if 'corrections' in steps:
        cases = cases_for(runs)
        fit_corrections(cases)
        show_unseen_systems(cases)
    if 'allowance' in steps:
        fit_allowance(runs)
    if 'evaluate' in steps:
        evaluate(runs_of(corpus, testing=True))


if __name__ == '__main__':
    main()
