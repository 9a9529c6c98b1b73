#!/usr/bin/env bash
# sanitizer_reports.sh clear|check FOLDER: ctest runs these before and after the tests. A report from
# a server that a test started, and then killed or stopped, would otherwise fail nothing.
set -euo pipefail
shopt -s nullglob
reports=("$2"/report.*)

if [[ $1 == clear ]]; then
  rm -f "${reports[@]}"
  install -d -m 1777 "$2" # Some tests change their user.
elif ((${#reports[@]} > 0)); then
  tail -v -n +1 "${reports[@]}"
  exit 1
fi
