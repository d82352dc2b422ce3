-- From format 1 to format 2. What is stored already becomes the operator's, and is counted as if
-- it had ended just now.

ALTER TABLE evaluations ADD COLUMN client TEXT NOT NULL DEFAULT 'operator';
ALTER TABLE evaluations ADD COLUMN ended_at REAL;  -- Unix time
UPDATE evaluations SET ended_at = strftime('%s', 'now') WHERE result IS NOT NULL;
CREATE INDEX by_age ON evaluations (ended_at);

-- A run's row outlives its folder, so that its tally still counts.
ALTER TABLE runs ADD COLUMN client TEXT NOT NULL DEFAULT 'operator';
ALTER TABLE runs ADD COLUMN ended_at REAL;
ALTER TABLE runs ADD COLUMN request TEXT NOT NULL DEFAULT '{}';  -- JSON: max_cost, before any grant
ALTER TABLE runs ADD COLUMN tally TEXT NOT NULL DEFAULT '{}';    -- JSON
UPDATE runs SET ended_at = strftime('%s', 'now') WHERE NOT wanted;

CREATE TABLE counts (
    client TEXT NOT NULL,
    name   TEXT NOT NULL,
    value  REAL NOT NULL,
    PRIMARY KEY (client, name)
);

INSERT INTO counts
    SELECT client, 'evaluations:' || json_extract(result, '$.status'), count(*)
    FROM evaluations WHERE result IS NOT NULL GROUP BY 1, 2;
