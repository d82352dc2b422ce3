-- What format 2 adds to schema.sql. It is only tables, so that a reader of format 1 can make them
-- as empty temporary ones, and need not write to the store.

CREATE TABLE facts (  -- Never exported: the hold-out's secret is one.
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE races (
    id     INTEGER PRIMARY KEY,  -- the candidate's
    rating REAL NOT NULL,
    rounds TEXT NOT NULL,        -- JSON: for each round, the score of each case
    UNIQUE (rating, id)          -- an index, to find the champion by
);

CREATE TABLE holdouts (
    subject   TEXT PRIMARY KEY,  -- a program's index, or the name of a reference
    draws     TEXT NOT NULL,     -- JSON: for each draw, the score of each case, or null
    samples   TEXT NOT NULL,     -- JSON: the numbers whose mean is the hold-out score
    suspicion TEXT NOT NULL
);

-- Money for requests whose cost no candidate holds: a row goes when its reply is stored.
CREATE TABLE reservations (
    id          INTEGER PRIMARY KEY,
    cost_usd    REAL NOT NULL,
    is_given_up INTEGER NOT NULL DEFAULT 0
);
