#!/usr/bin/env bash
# Puts one machine's files, as configure.sh wrote them, where Debian's services read them.
# It starts nothing, and keeps a file that it replaces as FILE.~1~.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")"

initdb=$(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort --version-sort | tail -1)
if [[ ! -f machine.key || ! -x $initdb ]]; then
  echo "Install postgresql, then run the copy of this script that configure.sh made." >&2
  exit 1
fi
sed -i "s/@POSTGRES_VERSION@/$(cut -d/ -f5 <<<"$initdb")/" patroni.yml

# give USER FILE... DESTINATION
give() { install --backup=numbered --owner "$1" --mode 600 "${@:2}"; }

install -d /etc/etcd /etc/patroni /etc/plumbline/buildings
give root etcd.env /etc/default/etcd
give etcd ca.crt machine.crt machine.key /etc/etcd
give postgres ca.crt machine.crt machine.key create-database.sql /etc/patroni
give postgres patroni.yml /etc/patroni/config.yml
give plumbline ca.crt server.crt server.key pgpass /etc/plumbline
install --backup=numbered --mode 644 server.toml /etc/plumbline
