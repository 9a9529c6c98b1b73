-- What the nodes of a cluster share. A single server leaves these tables empty.

-- One row. Nodes show it to each other.
CREATE TABLE cluster_secret (
  only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
  secret text NOT NULL
);

-- A node's lease lasts a moment from `renew_time`. Its report says which buildings it runs and leads.
CREATE TABLE nodes (
  name text COLLATE "C" PRIMARY KEY,
  renew_time timestamptz NOT NULL,
  draining boolean NOT NULL DEFAULT false,
  report_digest text NOT NULL,
  report bytea NOT NULL
);

-- A node writes each of the next two tables from one connection, so its numbers rise in the order
-- of its commits, and the others can ask for what is new from it.
CREATE SEQUENCE cluster_changes;

CREATE TABLE building_states (
  building text COLLATE "C" PRIMARY KEY,
  version bigint NOT NULL DEFAULT 0,
  node text COLLATE "C" NOT NULL DEFAULT '',
  message bytea NOT NULL DEFAULT ''
);
CREATE INDEX ON building_states (node, version);

-- Each alert, as each node that has changed it last had it.
CREATE TABLE node_alerts (
  node text COLLATE "C",
  id text COLLATE "C",
  number bigint NOT NULL DEFAULT nextval('cluster_changes'),
  store_time timestamptz NOT NULL DEFAULT now(),
  message bytea NOT NULL,
  PRIMARY KEY (node, id)
);
CREATE INDEX ON node_alerts (node, number);

-- Two nodes may each store the same revision of an alert.
ALTER TABLE alerts ADD COLUMN idempotency_key text;
ALTER TABLE alert_revisions ADD COLUMN idempotency_key text;
