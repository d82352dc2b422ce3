PRAGMA application_id = 1097757765;
PRAGMA user_version = 1;
PRAGMA journal_mode = wal;
BEGIN TRANSACTION;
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
INSERT INTO "candidates" VALUES(0,'initial','[]',NULL,NULL,NULL,0,0,0,0,0.0,1.79786802469556713105e+09,NULL,'',NULL,NULL,NULL,NULL,NULL);
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
INSERT INTO "details" VALUES(0,'[]','import time

def solve(problem):
    time.sleep(2)
    return 3
','','');
CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);
INSERT INTO "run" VALUES('{"seed": 0, "flows": 1, "selection": "top", "shortlist": 10, "wildcard_rate": 0.01, "crossover_rate": 0.5, "crossover_parents": 3, "islands": 10, "island_programs": 0, "repair": true, "early_exit": true, "distinct_shortlist": true, "programs": 1, "max_cost": null, "max_seconds": null, "target_score": null, "max_failures": 50, "task": "@FOLDER@/task", "initial": null, "data": ["quick"], "validate": [], "protocol": "strict", "hide": null, "repeats": null, "split_seed": 0, "llm": "offline", "model": [], "base_url": null, "temperature": null, "thinking": null, "max_output_tokens": null, "request_timeout": 600.0, "retries": 6, "requests_per_minute": null, "price": [], "prompts": null, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M", "sandbox": "local", "sandboxes": null, "warm": 0, "packages": [], "image": null, "runtime": null, "namespace": null, "node_selector": {}, "tolerations": [], "cpu_request": 0.25}','offline genetic programming (not a language model)','task','fa132f0be7b339ee07fc5feeb707eb5804d66afcb62dd04a536f2d39c5a8ff6e','running','');
COMMIT;
