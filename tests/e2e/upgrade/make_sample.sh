#!/usr/bin/env bash
# Writes samples/VERSION.tar.xz: what build/plumbline stores, for every later version to open.
#
#   building.toml, token   the building, and a token that may read it
#   tokens/                one that is revoked, and one for this building alone that expires in 2200
#   data/                  a data folder after a kill, without its PostgreSQL cluster
#   backup/                a backup of the same moment
#   expected/              what this version served from them
#
# One event, its survey, inspection and placard are in the database and the day files, a second
# event only in the spool and the journal. No alert has been delivered.
#
# With the argument "open-event" it writes open-event/VERSION.tar.xz instead: building.toml,
# record.csv, and the data/ and backup/ of a server that was killed in the middle of that record.
# PLUMBLINE_BUILD names another folder with the program, such as an earlier version's.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
PATH=${PLUMBLINE_BUILD:-$here/../../../build}:$PATH
kind=${1:-samples}
sample=$here/$kind/$(plumbline --version | cut -d' ' -f2).tar.xz
if [[ -e $sample ]]; then
  echo "$sample exists, and a released sample never changes: raise the version first" >&2
  exit 1
fi
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || { kill "$server"; wait; }; rm -rf "$work"' EXIT
cd "$work"

free_address() {
  python3 -c 'import socket; print("%s:%d" % socket.create_server(("127.0.0.1", 0)).getsockname())'
}
grpc=$(free_address)
http=$(free_address)
wait_for() { timeout 120 sh -c "until grep -q '$1' log; do sleep 0.2; done"; }
ask() { plumbline "$@" --server "$grpc"; }
stop() {
  kill "-$1" "$server"
  wait "$server" || true
  server=
}
# The webhook is a path that the server itself refuses.
serve() {
  : >log
  plumbline serve --building building.toml --grpc "$grpc" --http "$http" \
    --webhook "http://$http/refused" "$@" 2>log &
  server=$!
  wait_for "HTTP on"
}
simulate() {
  plumbline simulate building.toml --output record.csv --pga-g "$1" --weak-story 1 \
    --duration-s 6 --lead-in-s 4 --tail-s 14
}
save_after_kill() {
  stop KILL
  cp -r live data
  rm -r data/database
  plumbline backup backup --data-dir live
}
pack() {
  mkdir -p "$here/$kind"
  tar --create --xz --owner=0 --group=0 --numeric-owner --file "$sample" building.toml data backup "$@"
}
shake() {
  simulate "$1"
  ask replay building.toml record.csv --speed 0 --start "$2"
  wait_for "final verdict"
}

{
  printf 'id = "hotel"\nstory_heights_m = [4.0, 3.5]\naxis.x.period_s = 0.4\n'
  for level in 0 2; do
    printf '[[sensor]]\nchannel = "L%d"\nlevel = %d\naxis = "x"\nunits = "m/s2"\n' $level $level
  done
} >building.toml

serve --data-dir live
if [[ $kind == open-event ]]; then
  simulate 0.8
  timeout 9 plumbline replay building.toml record.csv --start 2026-03-01T04:05:00Z --server "$grpc" ||
    wait_for CRITICAL
  save_after_kill
  serve --data-dir live # To stop the cluster that the kill left running.
  stop TERM
  pack record.csv
  exit
fi
plumbline tokens create reader --role read --data-dir live >token
mkdir tokens
plumbline tokens create revoked --role read --data-dir live >tokens/revoked
plumbline tokens revoke revoked --data-dir live
plumbline tokens create limited --role inspect --building hotel --expires 2200-01-01 \
  --data-dir live >tokens/limited
shake 0.8 2026-03-01T04:05:00Z
ask alerts acknowledge "$(grep -o 'hotel-[0-9TZ]*-drift' log | head -1)" --name "Duty engineer"
plumbline survey simulate building.toml --drift-ratio 0.007 --output survey.csv
ask survey submit hotel survey.csv --time 2026-03-01T09:00:00Z
timeout 120 sh -c "until plumbline events --server $grpc | grep -q surveyed; do sleep 0.2; done"
mkdir expected
base64 --decode >expected/photograph.png \
  <<<iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==
ask inspections record hotel --item story/1 --damage moderate --note "Spalled cover" \
  --name "Duty engineer" --photograph expected/photograph.png
ask placard hotel restricted-use --name "Duty engineer" --reason "One column is damaged" \
  --restrictions "Only to fetch belongings" --basis "$(ask status hotel | sed -n 's/^Basis.*: //p')"
stop TERM
serve --data-dir live --database "postgresql:///absent?host=$work"
shake 0.5 2026-03-02T04:05:00Z
save_after_kill

serve --data-dir live
until [[ $(ask events | grep -c hotel-) == 2 ]]; do sleep 0.2; done
ask events --json >expected/events.json
ask timeline hotel --json >expected/timeline.json
ask survey list --json >expected/surveys.json
for event in $(ask events | grep -o 'hotel-[0-9TZ]*'); do
  ask events export "$event" --format miniseed --output "expected/$event.mseed"
done
stop TERM

pack token tokens expected
