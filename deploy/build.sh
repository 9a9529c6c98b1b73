#!/usr/bin/env bash
# Installs what is missing and builds build/plumbline. Arguments are further groups of packages.txt.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/deploy/install-packages.sh" build "$@"
[[ -f $root/build/build.ninja ]] ||
  cmake -S "$root" --preset default -DPLUMBLINE_TESTS=OFF >/dev/null
cmake --build "$root/build" --parallel "$(nproc)" --target plumbline
