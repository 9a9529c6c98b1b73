CREATE TABLE identifications (
  id text COLLATE "C" PRIMARY KEY,  -- <building>/<start time>
  building text COLLATE "C" NOT NULL,
  building_version text NOT NULL,
  start_time timestamptz NOT NULL,
  end_time timestamptz NOT NULL,
  method text NOT NULL,
  message bytea NOT NULL
);
CREATE INDEX ON identifications (building, end_time, id);

CREATE TABLE identified_modes (
  identification text COLLATE "C" NOT NULL,
  rank integer NOT NULL,  -- From 1, by frequency.
  axis text NOT NULL,
  number integer,
  frequency_hz double precision NOT NULL,
  frequency_deviation_hz double precision NOT NULL,
  damping_ratio double precision NOT NULL,
  damping_ratio_deviation double precision NOT NULL,
  PRIMARY KEY (identification, rank)
);

CREATE VIEW plumbline_views.modes AS
SELECT i.end_time AS time, i.building, i.method, m.axis, m.number, m.frequency_hz,
       m.frequency_deviation_hz, m.damping_ratio, m.damping_ratio_deviation
FROM identified_modes m JOIN identifications i ON i.id = m.identification;
