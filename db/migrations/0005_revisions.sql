-- Every final result of an event, with its draws. Rows are only added.
CREATE TABLE event_revisions (
  id text COLLATE "C" PRIMARY KEY,
  event text COLLATE "C" NOT NULL,
  building text COLLATE "C" NOT NULL,
  revision integer NOT NULL,
  revision_time timestamptz NOT NULL,
  cause text NOT NULL,
  building_version text NOT NULL,
  verdict text NOT NULL,
  message bytea NOT NULL
);
CREATE INDEX ON event_revisions (event, revision_time, id);

CREATE VIEW plumbline_views.event_revisions AS
SELECT revision_time AS time, building, event, revision, cause, building_version, verdict
FROM event_revisions;
