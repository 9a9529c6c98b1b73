-- Each "message" is the whole record as a plumbline.v1 protobuf message; the other columns repeat
-- the parts that people query. There are no foreign keys: records arrive in any order, and one
-- that is refused must not take others with it.

CREATE TABLE buildings (
  id text COLLATE "C" PRIMARY KEY,
  name text NOT NULL,
  version text NOT NULL,
  story_count integer NOT NULL,
  sensor_count integer NOT NULL,
  simulated boolean NOT NULL,
  message bytea NOT NULL
);

CREATE TABLE building_files (
  id text COLLATE "C" PRIMARY KEY,  -- <building>/<version>
  building text COLLATE "C" NOT NULL,
  version text NOT NULL,
  load_time timestamptz NOT NULL,
  content text NOT NULL,
  message bytea NOT NULL
);

CREATE TABLE events (
  id text COLLATE "C" PRIMARY KEY,
  building text COLLATE "C" NOT NULL,
  building_version text NOT NULL,
  trigger_time timestamptz NOT NULL,
  start_time timestamptz,
  end_time timestamptz,
  exercise boolean NOT NULL,
  provisional boolean NOT NULL,
  verdict text NOT NULL,
  lower_bound boolean NOT NULL,
  axis text,  -- From here to the limit: the story that sets the verdict.
  story integer,
  peak_drift_ratio double precision,
  peak_drift_ratio_low double precision,
  peak_drift_ratio_high double precision,
  limit_drift_ratio double precision,
  pga_m_per_s2 double precision,
  repair_cost_mean double precision,
  repair_cost_standard_deviation double precision,
  repair_cost_low double precision,
  repair_cost_high double precision,
  message bytea NOT NULL
);
CREATE INDEX ON events (trigger_time, id);
CREATE INDEX ON events (building, trigger_time, id);

CREATE TABLE story_results (
  event text COLLATE "C",
  axis text,
  story integer,
  method text NOT NULL,
  measured boolean NOT NULL,
  verdict text NOT NULL,
  peak_drift_ratio double precision,
  peak_drift_ratio_low double precision,
  peak_drift_ratio_high double precision,
  warning_drift_ratio double precision NOT NULL,
  critical_drift_ratio double precision NOT NULL,
  warning_probability double precision NOT NULL,
  critical_probability double precision NOT NULL,
  stiffness_ratio double precision,
  stiffness_ratio_low double precision,
  stiffness_ratio_high double precision,
  PRIMARY KEY (event, axis, story)
);

CREATE TABLE histories (
  id text COLLATE "C" PRIMARY KEY,  -- The event's.
  start_time timestamptz NOT NULL,
  sample_rate_hz double precision NOT NULL,
  message bytea NOT NULL
);

CREATE TABLE repair_costs (
  event text COLLATE "C",
  time_s double precision,  -- From the history's start.
  repair_cost_mean double precision NOT NULL,
  repair_cost_standard_deviation double precision NOT NULL,
  repair_cost_low double precision NOT NULL,
  repair_cost_high double precision NOT NULL,
  PRIMARY KEY (event, time_s)
);

CREATE TABLE alerts (
  id text COLLATE "C" PRIMARY KEY,
  revision bigint NOT NULL,
  sequence bigint NOT NULL,
  kind text NOT NULL,
  severity text NOT NULL,
  change text NOT NULL,
  building text COLLATE "C" NOT NULL,  -- Empty for an alert about the server.
  event text COLLATE "C",
  channel text,
  sample_time timestamptz,
  raise_time timestamptz NOT NULL,
  update_time timestamptz NOT NULL,
  summary text NOT NULL,
  axis text,
  story integer,
  peak_drift_ratio double precision,
  peak_drift_ratio_low double precision,
  peak_drift_ratio_high double precision,
  limit_drift_ratio double precision,
  lower_bound boolean NOT NULL,
  exercise boolean NOT NULL,
  cleared boolean NOT NULL,
  acknowledge_time timestamptz,
  acknowledged_by text,
  note text,
  message bytea NOT NULL
);
CREATE INDEX ON alerts (raise_time, id);
CREATE INDEX ON alerts (building, raise_time, id);

CREATE TABLE alert_revisions (LIKE alerts, PRIMARY KEY (id, sequence));

-- How far delivery had come while each revision was the latest.
CREATE TABLE alert_deliveries (
  alert text COLLATE "C",
  sequence bigint,
  route text,
  state text NOT NULL,
  delivered_revision bigint NOT NULL,
  failed_attempts bigint NOT NULL,
  error text,
  attempt_time timestamptz,
  PRIMARY KEY (alert, sequence, route)
);

CREATE TABLE channel_health (
  building text COLLATE "C",
  channel text COLLATE "C",
  time timestamptz,  -- Of the building's newest sample.
  store_time timestamptz NOT NULL,  -- By the wall clock, for retention.
  usable boolean NOT NULL,
  active_faults text NOT NULL,
  last_sample_time timestamptz,
  latency_s double precision,
  sample_rate_hz double precision NOT NULL,
  offset_m_per_s2 double precision NOT NULL,
  noise_m_per_s2 double precision NOT NULL,
  samples_received bigint NOT NULL,
  samples_bridged bigint NOT NULL,
  samples_dropped bigint NOT NULL,
  message bytea NOT NULL,
  PRIMARY KEY (building, channel, time)
);
CREATE INDEX ON channel_health (store_time);

CREATE TABLE audit (
  id text COLLATE "C" PRIMARY KEY,
  time timestamptz NOT NULL,
  caller text NOT NULL,
  peer text NOT NULL,
  action text NOT NULL,
  request text NOT NULL,
  error text,
  message bytea NOT NULL
);
CREATE INDEX ON audit (time, id);
