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
INSERT INTO "candidates" VALUES(0,'initial','[]',NULL,NULL,NULL,0,0,0,0,0.0,1.79786802650610327714e+09,'accepted','','f76b835bce5a7e6518a26effa8fb79f47717b205e690728140965c513d2e3b27',0,4.0,'bbea9b41e4778bb6ac5885f818599bb0cf5e7e9618cc2985f27023da71cc4627',NULL);
INSERT INTO "candidates" VALUES(1,'mutation','[0]',NULL,NULL,'offline',0,0,0,0,0.0,1.79786802697008752825e+09,'accepted','','13c702a320902ff84fd2637e48500c65f2a25a41485ca2598b0ad8cac6c48c69',1,3.94750000000000023092e+00,'ef46ac5567e5c52444260ef0e23b7aa61909f123d28e4400df5b5ab4fbb01fa2',NULL);
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
INSERT INTO "details" VALUES(0,'[{"name": "only", "status": "ok", "score": 4.0, "seconds": 0.05615, "message": "", "behaviour": "fbd04e1aae9ce0b11a8946e2c9ac2619f7428a64d32d01eff61d809dcb70ee8e", "features": null}]','def solve(problem):
    return 1.5 * 2.5 + 0.25
','','');
INSERT INTO "details" VALUES(1,'[{"name": "only", "status": "ok", "score": 3.9475000000000002, "seconds": 0.043732, "message": "", "behaviour": "74449b757877413d1f5fcfe62deaa4dd2f0ecdf976441b7078457c3c22ab3e2d", "features": null}]','def solve(problem):
    return 1.479 * 2.5 + 0.25
','','Line 2: 1.5 became 1.479');
CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);
INSERT INTO "run" VALUES('{"seed": 0, "flows": 1, "selection": "top", "shortlist": 10, "wildcard_rate": 0.01, "crossover_rate": 0.5, "crossover_parents": 3, "islands": 10, "island_programs": 0, "repair": true, "early_exit": true, "distinct_shortlist": true, "programs": 2, "max_cost": null, "max_seconds": null, "target_score": null, "max_failures": 50, "task": "@FOLDER@/task", "initial": null, "data": ["quick"], "validate": [], "protocol": "strict", "hide": null, "repeats": null, "split_seed": 0, "llm": "offline", "model": [], "base_url": null, "temperature": null, "thinking": null, "max_output_tokens": null, "request_timeout": 600.0, "retries": 6, "requests_per_minute": null, "price": [], "prompts": null, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M", "sandbox": "local", "sandboxes": null, "warm": 1, "packages": [], "image": null, "runtime": null, "namespace": null, "node_selector": {}, "tolerations": [], "cpu_request": 0.25}','offline genetic programming (not a language model)','task','fa132f0be7b339ee07fc5feeb707eb5804d66afcb62dd04a536f2d39c5a8ff6e','finished','2 programs are accepted');
COMMIT;
