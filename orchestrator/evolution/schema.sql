-- The run store, format 1. It is released, and never changes: later formats add to it.

CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);

CREATE TABLE candidates (
    id               INTEGER PRIMARY KEY,
    operator         TEXT NOT NULL,
    parents          TEXT NOT NULL,  -- JSON: program indexes, best first
    island           INTEGER,
    repairs          INTEGER REFERENCES candidates,
    model            TEXT,
    input_tokens     INTEGER NOT NULL,
    cached_tokens    INTEGER NOT NULL,
    output_tokens    INTEGER NOT NULL,
    thinking_tokens  INTEGER NOT NULL,
    cost_usd         REAL,           -- NULL: the price is unknown
    proposed_at      REAL NOT NULL,  -- Unix time
    outcome          TEXT,           -- NULL: stored, not yet judged
    message          TEXT NOT NULL DEFAULT '',
    fingerprint      TEXT,
    program_index    INTEGER UNIQUE,
    score            REAL,
    behaviour        TEXT,
    validation_score REAL
);

-- Apart, so that counting and ranking never page through long texts.
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
