#!/usr/bin/env bash
# Installs what is missing, builds, and leaves the Debian package in build/.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

"$root/deploy/build.sh" package
cpack --config "$root/build/CPackConfig.cmake" -B "$root/build"
