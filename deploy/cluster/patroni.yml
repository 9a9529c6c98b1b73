# /etc/patroni/config.yml. Patroni runs this machine's PostgreSQL, as the primary or as a standby.
scope: plumbline
name: "@NAME@"

# etcd's API 2, on purpose. With `etcd3:`, Debian 12's Patroni 3.0.2 writes the leader's key without
# comparing it, so a primary that was cut off can take it back from its successor and lose commits.
etcd:
  hosts: ["@ADDRESS1@:2379", "@ADDRESS2@:2379", "@ADDRESS3@:2379"]
  protocol: https
  cacert: /etc/patroni/ca.crt
  cert: /etc/patroni/machine.crt
  key: /etc/patroni/machine.key

restapi:
  listen: 0.0.0.0:8008
  connect_address: "@ADDRESS@:8008"
  cafile: /etc/patroni/ca.crt
  certfile: /etc/patroni/machine.crt
  keyfile: /etc/patroni/machine.key
  verify_client: required

# For patronictl, and for this Patroni's calls to the others.
ctl:
  cacert: /etc/patroni/ca.crt
  certfile: /etc/patroni/machine.crt
  keyfile: /etc/patroni/machine.key

# Read once, by the machine that creates the database. Later, use `patronictl edit-config`.
bootstrap:
  initdb: [data-checksums, encoding: UTF8, locale: C.UTF-8]
  post_bootstrap: psql --set ON_ERROR_STOP=1 --file /etc/patroni/create-database.sql --dbname
  dcs:
    # A lost primary is replaced after ttl seconds. Patroni's least is 20, and it asks that
    # loop_wait + 2 * retry_timeout <= ttl.
    ttl: 20
    loop_wait: 2
    retry_timeout: 8
    # A commit waits for one standby, and only that one may be promoted, so a failover loses none.
    # With no standby left the primary commits alone; synchronous_mode_strict would stop it.
    synchronous_mode: true
    postgresql:
      # A former primary rejoins by itself, without the commits that no standby had confirmed.
      use_pg_rewind: true
      parameters:
        # Commits wait this long for a standby that has vanished. The defaults are 60 s.
        wal_sender_timeout: 5s
        wal_receiver_timeout: 5s
        # Frees the connections of a lost machine after 25 s. Linux would take over two hours.
        tcp_keepalives_idle: 10
        tcp_keepalives_interval: 5
        tcp_keepalives_count: 3

postgresql:
  listen: 0.0.0.0:5432
  connect_address: "@ADDRESS@:5432"
  bin_dir: /usr/lib/postgresql/@POSTGRES_VERSION@/bin
  data_dir: /var/lib/postgresql/plumbline
  pgpass: /var/lib/postgresql/plumbline.pgpass
  basebackup: [checkpoint: fast]  # Or a new standby waits minutes for its first copy.
  use_unix_socket: true
  use_unix_socket_repl: true
  authentication:
    superuser:
      username: postgres
    replication:
      username: replicator
      password: "@REPLICATION_PASSWORD@"
      sslmode: verify-full
      sslrootcert: /etc/patroni/ca.crt
    rewind:
      username: rewinder
      password: "@REWIND_PASSWORD@"
      sslmode: verify-full
      sslrootcert: /etc/patroni/ca.crt
  parameters:
    unix_socket_directories: /run/postgresql
    ssl: "on"
    ssl_cert_file: /etc/patroni/machine.crt
    ssl_key_file: /etc/patroni/machine.key
  pg_hba:
    - local all postgres peer
    - local replication replicator scram-sha-256
    - hostssl replication replicator all scram-sha-256
    - hostssl postgres rewinder all scram-sha-256
    - hostssl plumbline all all scram-sha-256
