#!/usr/bin/env bash
# Installs what is missing, builds, and runs every test. Arguments go to ctest: -R Archive.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

deploy/install-packages.sh build package test
cmake --preset default -DPLUMBLINE_TESTS=ON >/dev/null
cmake --build build --parallel "$(nproc)"
ctest --test-dir build --parallel "$(nproc)" --output-on-failure "$@"
