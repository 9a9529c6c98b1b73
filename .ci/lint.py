#!/usr/bin/env python3
"""Check formatting and run the linters, on the given files or on all that git tracks.

clang-tidy is slow, so a source that passed is remembered by a digest of the settings and of every
project file that it includes. The build must be up to date.
"""
import hashlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / 'build'
PASSED = Path(os.environ.get('XDG_CACHE_HOME', Path.home() / '.cache')) / 'plumbline-tidy'
# From this version on, clang-tidy skips system headers, which makes it several times faster.
LLVM_VERSION = 22


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def llvm_tool(name: str) -> str:
    return shutil.which(f'{name}-{LLVM_VERSION}') or name


def included_files() -> dict[Path, list[Path]]:
    """Each compiled source with the project's files that it read, from Ninja's log."""
    result = {}
    for entry in output_of('ninja', '-C', str(BUILD), '-t', 'deps').split('\n\n'):
        names = [line.strip() for line in entry.splitlines() if line.startswith(' ')]
        paths = [Path(os.path.normpath(BUILD / name)) for name in names]
        own = [path for path in paths if path.is_relative_to(ROOT)]
        if own:
            result[own[0]] = own
    return result


def tidy(source: Path, includes: list[Path], settings: bytes) -> bool:
    digest = hashlib.sha256(settings)
    for path in includes:
        digest.update(path.read_bytes())
    stamp = PASSED / digest.hexdigest()
    if includes and stamp.exists():
        return True
    done = subprocess.run(
        [llvm_tool('clang-tidy'), '-p', BUILD, '--quiet', '--extra-arg=-w', source],
        capture_output=True, text=True)
    if done.returncode:
        print(done.stdout or done.stderr, flush=True)
        return False
    stamp.touch()
    return True


def tidy_all(sources: list[str]) -> bool:
    if not sources:
        return True
    PASSED.mkdir(parents=True, exist_ok=True)
    includes = included_files()
    version = output_of(llvm_tool('clang-tidy'), '--version')
    settings = (ROOT / '.clang-tidy').read_bytes() + version.encode()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return all(list(pool.map(
            lambda name: tidy(ROOT / name, includes.get(ROOT / name, []), settings), sources)))


def check(command: list[str], files: list[str]) -> bool:
    return not files or subprocess.run(command + files).returncode == 0


def lint_web(files: list[str]) -> bool:
    """Prettier, tsc and ESLint, on the whole dashboard and its tests if any of `files` is there."""
    if not any(name.startswith('server/web/') or name.endswith('.ts') for name in files):
        return True
    web = ROOT / 'server/web'
    installed = web / 'node_modules/.package-lock.json'
    commands = [['npm', 'run', '--silent', 'lint']]
    if not installed.exists() or (
            installed.stat().st_mtime < (web / 'package-lock.json').stat().st_mtime):
        commands.insert(0, ['npm', 'ci', '--prefer-offline', '--loglevel=error'])
    return all(subprocess.run(command, cwd=web).returncode == 0 for command in commands)


def main() -> int:
    os.chdir(ROOT)
    files = sys.argv[1:] or output_of('git', 'ls-files').splitlines()

    def ending(*suffixes: str) -> list[str]:
        return [name for name in files if name.endswith(suffixes)]

    typed_python = [name for name in ending('.py') if not name.startswith('tests/')]
    results = {
        'clang-format': check([llvm_tool('clang-format'), '--dry-run', '--Werror'],
                              ending('.cc', '.h')),
        'shellcheck': check(['shellcheck', '--external-sources'],
                            ending('.sh', '.ci/run', 'postinst', 'prerm', 'postrm')),
        'flake8': check(['flake8', '--max-line-length=100'], ending('.py')),
        'mypy': check(['mypy', '--strict', '--ignore-missing-imports'], typed_python),
        'prettier, tsc or ESLint': lint_web(files),
        'clang-tidy': tidy_all(ending('.cc')),
    }
    failed = [name for name, passed in results.items() if not passed]
    print('lint failed: ' + ', '.join(failed) if failed else 'lint is clean')
    return bool(failed)


if __name__ == '__main__':
    sys.exit(main())
