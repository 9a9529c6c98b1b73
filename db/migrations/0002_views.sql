-- The SQL interface for other programs. A view may gain columns, and never loses or renames one.
-- The role plumbline_reader can read every view in this schema, and nothing else.
CREATE SCHEMA IF NOT EXISTS plumbline_views;

CREATE VIEW plumbline_views.buildings AS
SELECT id AS building, name, version, story_count, sensor_count, simulated
FROM buildings;

CREATE VIEW plumbline_views.events AS
SELECT trigger_time AS time, id AS event, building, building_version, start_time, end_time,
       exercise, provisional, verdict, lower_bound, axis, story, peak_drift_ratio,
       peak_drift_ratio_low, peak_drift_ratio_high, limit_drift_ratio, pga_m_per_s2,
       repair_cost_mean, repair_cost_standard_deviation, repair_cost_low, repair_cost_high
FROM events;

CREATE VIEW plumbline_views.story_results AS
SELECT e.trigger_time AS time, e.building, e.exercise, e.provisional, e.lower_bound, s.*
FROM story_results s JOIN events e ON e.id = s.event;

CREATE VIEW plumbline_views.repair_costs AS
SELECT h.start_time + c.time_s * interval '1 second' AS time, e.building, e.exercise,
       e.provisional, c.*
FROM repair_costs c JOIN histories h ON h.id = c.event JOIN events e ON e.id = c.event;

CREATE VIEW plumbline_views.alerts AS
SELECT raise_time AS time, id AS alert, revision, kind, severity, change, building, event, channel,
       sample_time, update_time, summary, axis, story, peak_drift_ratio, peak_drift_ratio_low,
       peak_drift_ratio_high, limit_drift_ratio, lower_bound, exercise, cleared, acknowledge_time,
       acknowledged_by, note
FROM alerts;

CREATE VIEW plumbline_views.alert_revisions AS
SELECT update_time AS time, id AS alert, revision, kind, severity, change, building, event,
       summary, exercise, acknowledged_by, note
FROM alert_revisions;

CREATE VIEW plumbline_views.alert_deliveries AS
SELECT a.update_time AS time, d.alert, a.revision, a.building, a.exercise, d.route, d.state,
       d.delivered_revision, d.failed_attempts, d.error, d.attempt_time
FROM alert_deliveries d JOIN alerts a ON a.id = d.alert AND a.sequence = d.sequence;

CREATE VIEW plumbline_views.channel_health AS
SELECT time, building, channel, usable, active_faults, last_sample_time, latency_s, sample_rate_hz,
       offset_m_per_s2, noise_m_per_s2, samples_received, samples_bridged, samples_dropped
FROM channel_health;
