"""Fails on an include that a room may not use, on an include cycle among the subfolders of
estimators/, and on an installed header that includes a private one.

The argument is a file that CMake writes: on each line a room's folder, then those it may use.
"""
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def includes(folder):
    for source in sorted((ROOT / folder).rglob('*')):
        if source.suffix in ('.cc', '.h') and 'node_modules' not in source.parts:
            for name in re.findall(r'^#include "([^"]+)"', source.read_text(), re.MULTILINE):
                yield source.relative_to(ROOT), name


def wrong_includes(folders):
    for source, name in includes(folders[0]):
        path = Path('proto', name) if name.endswith('.pb.h') else Path(name)
        is_ours = name.endswith('.pb.h') or (ROOT / path).exists()
        if is_ours and not any(path.is_relative_to(folder) for folder in folders):
            yield f'{source} includes {name}, which {folders[0]} may not use'


def installed_headers():
    """Maps each installed path to the file that is installed there."""
    lines = (ROOT / 'estimators/installed_headers.txt').read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith('#')]
    return {Path('estimators', row[0]): Path('estimators', row[-1]) for row in rows}


def estimator_cycles():
    forwarded = {old: new for old, new in installed_headers().items() if old != new}
    uses = {}
    for source, name in includes('estimators'):
        target = forwarded.get(Path(name), Path(name))
        if source in forwarded or target.parts[0] != 'estimators':
            continue
        if source.parts[1] != target.parts[1]:
            uses.setdefault(source.parts[1], {})[target.parts[1]] = f'{source} includes {name}'
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        steps = [uses[user][used] for used, user in zip(cycle, cycle[1:])]
        yield 'the subfolders of estimators form a cycle: ' + '; '.join(steps)


def private_includes():
    installed = installed_headers()
    for source, name in includes('estimators'):
        if source in installed.values() and Path(name) not in installed:
            yield f'{source} is installed, but includes {name}, which is not'


def main():
    rooms = [line.split() for line in Path(sys.argv[1]).read_text().splitlines()]
    faults = [fault for folders in rooms for fault in wrong_includes(folders)]
    faults += [*estimator_cycles(), *private_includes()]
    print('\n'.join(faults) or f'{len(rooms)} rooms keep to what they may use')
    return bool(faults or not rooms)


sys.exit(main())
