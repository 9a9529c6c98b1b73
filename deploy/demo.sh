#!/usr/bin/env bash
# Installs what is missing, builds, and shakes a small simulated campus. Arguments go to
# `plumbline demo`.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/deploy/build.sh"
exec "$root/build/plumbline" demo "$@"
