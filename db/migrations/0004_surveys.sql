CREATE TABLE surveys (
  id text COLLATE "C" PRIMARY KEY,
  building text COLLATE "C" NOT NULL,
  building_version text NOT NULL,
  event text COLLATE "C",
  survey_time timestamptz NOT NULL,
  kind text NOT NULL,
  consistent boolean NOT NULL,
  counted boolean NOT NULL,
  message bytea NOT NULL
);
CREATE INDEX ON surveys (building, survey_time, id);

CREATE TABLE surveyed_stories (
  survey text COLLATE "C" NOT NULL,
  axis text NOT NULL,
  story integer NOT NULL,
  verdict text NOT NULL,
  averaged boolean NOT NULL,
  residual_drift_ratio double precision NOT NULL,
  residual_drift_ratio_low double precision NOT NULL,
  residual_drift_ratio_high double precision NOT NULL,
  PRIMARY KEY (survey, axis, story)
);

-- The measurements as they were submitted.
CREATE TABLE survey_sources (
  id text COLLATE "C" PRIMARY KEY,
  building text COLLATE "C" NOT NULL,
  survey_time timestamptz NOT NULL,
  message bytea NOT NULL
);

CREATE VIEW plumbline_views.residual_drift AS
SELECT s.survey_time AS time, s.building, s.id AS survey, s.event, s.kind, s.consistent, s.counted,
       r.axis, r.story, r.verdict, r.averaged, r.residual_drift_ratio, r.residual_drift_ratio_low,
       r.residual_drift_ratio_high
FROM surveyed_stories r JOIN surveys s ON s.id = r.survey;
