#!/usr/bin/env bash
# Installs the missing Debian packages of the named groups in packages.txt, such as "build test".
set -euo pipefail

wanted=$(awk -v groups=" $* " '
  /^#/ { next }
  /^\[/ { chosen = index(groups, " " substr($1, 2, length($1) - 2) " "); next }
  chosen' "$(dirname "${BASH_SOURCE[0]}")/packages.txt")

if ! command -v apt-get >/dev/null; then
  echo "This system has no apt. Install the equivalents of: ${wanted//$'\n'/ }" >&2
  exit 0
fi

missing=()
for package in $wanted; do
  # Node.js often comes from elsewhere, and Debian's npm would then conflict with it.
  if [[ $package == nodejs || $package == npm ]] && command -v node >/dev/null &&
    command -v npm >/dev/null; then
    continue
  fi
  status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null; then
    echo "As root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  as_root=(sudo)
fi
echo "Installing with apt: ${missing[*]}" >&2
apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
"${apt[@]}" update
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" >/dev/null

# Debian starts and enables these two as services. The tests run copies of their own.
for package in "${missing[@]}"; do
  if [[ $package == etcd-server || $package == patroni ]] && [[ -d /run/systemd/system ]]; then
    "${as_root[@]}" systemctl --quiet disable --now "${package%-server}.service"
  fi
done
