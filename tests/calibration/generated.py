"""Writes fitted constants into the estimators' source, and builds with them."""
import shutil
import subprocess

from cases import BUILD

SOURCES = BUILD.parent / 'estimators/calibration'


def write_source(name: str, header: str, body: str) -> None:
    path = SOURCES / name
    path.write_text('// Written by tests/calibration/calibrate.py. Do not edit.\n\n'
                    f'#include "estimators/calibration/{header}"\n\n'
                    f'namespace plumbline::estimators {{\n\n{body}\n'
                    '}  // namespace plumbline::estimators\n')
    subprocess.run([shutil.which('clang-format-22') or 'clang-format', '-i', path], check=True)
    subprocess.run(['cmake', '--build', BUILD, '--target', 'estimate_cases'], check=True,
                   stdout=subprocess.DEVNULL)
