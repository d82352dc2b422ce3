-- The service store, format 1. It is released, and never changes: later formats add to it.

CREATE TABLE evaluations (
    id         TEXT PRIMARY KEY,
    submission TEXT,  -- JSON, until there is a result
    result     TEXT   -- JSON
);

CREATE INDEX unfinished ON evaluations (result) WHERE result IS NULL;

CREATE TABLE runs (
    id     TEXT PRIMARY KEY,  -- its folder, in runs/
    wanted INTEGER NOT NULL   -- whether it is to go on after a restart
);
