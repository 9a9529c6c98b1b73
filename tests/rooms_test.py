"""Fails on an include that a room may not use.

The argument is a file that CMake writes: on each line a room's folder, then those it may use.
"""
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


def main():
    rooms = [line.split() for line in Path(sys.argv[1]).read_text().splitlines()]
    faults = [fault for folders in rooms for fault in wrong_includes(folders)]
    print('\n'.join(faults) or f'{len(rooms)} rooms keep to what they may use')
    return bool(faults or not rooms)


sys.exit(main())
