#!/usr/bin/env bash
# Installs what is missing, builds, and shakes a small simulated campus. Arguments go to
# `plumbline demo`.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/deploy/install-packages.sh" build
cmake -S "$root" --preset default -DPLUMBLINE_TESTS=OFF >/dev/null
cmake --build "$root/build" --parallel "$(nproc)" --target plumbline
exec "$root/build/plumbline" demo "$@"
