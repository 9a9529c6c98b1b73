#!/usr/bin/env bash
# Writes a folder for each of three machines: the files beside this script, filled in, with new
# certificates and passwords. It changes nothing outside FOLDER.
set -euo pipefail
umask 077

usage() {
  echo "usage: configure.sh FOLDER NAME=ADDRESS NAME=ADDRESS NAME=ADDRESS" >&2
  echo "An address is an IPv4 address or a host name, as in a=10.0.0.11." >&2
  exit 2
}
(($# == 4)) || usage
templates=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
folder=$1
shift

names=() addresses=() values=()
for machine in "$@"; do
  [[ $machine =~ ^([a-z][a-z0-9-]*)=([A-Za-z0-9.-]+)$ ]] || usage
  names+=("${BASH_REMATCH[1]}")
  addresses+=("${BASH_REMATCH[2]}")
  values+=(-e "s/@NAME${#names[@]}@/${names[-1]}/g" -e "s/@ADDRESS${#names[@]}@/${addresses[-1]}/g")
done
password=$(openssl rand -hex 24)
values+=(-e "s/@PLUMBLINE_PASSWORD@/$password/"
  -e "s/@REPLICATION_PASSWORD@/$(openssl rand -hex 24)/"
  -e "s/@REWIND_PASSWORD@/$(openssl rand -hex 24)/")

# certify FILE NAME OPTION... writes FILE.crt and FILE.key.
certify() {
  local said
  said=$(openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 \
    -out "$1.crt" -keyout "$1.key" -subj "/CN=$2" "${@:3}" 2>&1) || { echo "$said" >&2 && exit 1; }
}

mkdir "$folder" # Refuses one that exists, whose authority the machines may trust.
cd "$folder"
certify ca "Plumbline cluster" -addext keyUsage=critical,keyCertSign

for i in 0 1 2; do
  name=${names[i]} address=${addresses[i]}
  mkdir "$name"
  [[ $address =~ ^[0-9.]+$ ]] && kind=IP || kind=DNS
  signed=(-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE
    -addext "subjectAltName=$kind:$address,IP:127.0.0.1")
  certify "$name/machine" "$name" "${signed[@]}" -addext extendedKeyUsage=serverAuth,clientAuth
  # Plumbline's key opens neither etcd nor Patroni.
  certify "$name/server" "$name" "${signed[@]}" -addext extendedKeyUsage=serverAuth
  for file in etcd.env patroni.yml create-database.sql server.toml; do
    sed -e "s/@NAME@/$name/g" -e "s/@ADDRESS@/$address/g" "${values[@]}" \
      "$templates/$file" >"$name/$file"
  done
  echo "*:*:plumbline:plumbline:$password" >"$name/pgpass"
  install -m 600 ca.crt "$name"
  install -m 700 "$templates/install.sh" "$name"
done
echo "Copy each of ${names[*]} in $folder to its machine, and run its install.sh there as root."
