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
INSERT INTO "candidates" VALUES(0,'initial','[]',NULL,NULL,NULL,0,0,0,0,0.0,1.79786798737120318415e+09,'accepted','','f76b835bce5a7e6518a26effa8fb79f47717b205e690728140965c513d2e3b27',0,4.0,'bbea9b41e4778bb6ac5885f818599bb0cf5e7e9618cc2985f27023da71cc4627',NULL);
INSERT INTO "candidates" VALUES(1,'mutation','[0]',0,NULL,'offline',0,0,0,0,0.0,1797867987.75813,'accepted','','c4c5844c10baff40d5f12d455f4635946b4b1802c7a48d539653dd333cb02104',1,4.268838,'bc33b1adf461120560c6d08a6acdf53d110838e9479a4308e44951b922417632',NULL);
INSERT INTO "candidates" VALUES(2,'mutation','[0]',1,NULL,'offline',0,0,0,0,0.0,1.797867990770642519e+09,'accepted','','0056790525252d9234811bf7035159e26b4adcbe69c39b051a199b4175d73da3',2,2.2735,'06547a33ba2dcddd592a194b0fdc8554d424a5335e9b1821b6dc47b2e8b3681b',NULL);
INSERT INTO "candidates" VALUES(3,'mutation','[0]',0,NULL,'offline',0,0,0,0,0.0,1.79786799106299209592e+09,'accepted','','c555d910f1aa22d7953d9a1c115e451b7a3868c7c2d12bb10b039f640c247914',3,6.17531600000000047145e+00,'f034d0ed42ec686cc9f5544824814b3f1174cf889a9d960a1b18afb1a6616eca',NULL);
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
INSERT INTO "details" VALUES(0,'[{"name": "only", "status": "ok", "score": 4.0, "seconds": 0.059106, "message": "", "behaviour": "fbd04e1aae9ce0b11a8946e2c9ac2619f7428a64d32d01eff61d809dcb70ee8e", "features": null}]','def solve(problem):
    return 1.5 * 2.5 + 0.25
','','');
INSERT INTO "details" VALUES(1,'[{"name": "only", "status": "ok", "score": 4.268838, "seconds": 0.061216, "message": "", "behaviour": "731e00587ee89b4934444f0080516ef8e0c0551491cd3e54eb0d29a6964ece2a", "features": null}]','def solve(problem):
    return 1.634 * 2.457 + 0.2541
','','Line 2: 1.5 became 1.634
Line 2: 2.5 became 2.457
Line 2: 0.25 became 0.2541');
INSERT INTO "details" VALUES(2,'[{"name": "only", "status": "ok", "score": 2.2735, "seconds": 0.05901, "message": "", "behaviour": "19dca568734c6517c13e2d4e1c4a9056f9ea197ba1b9fe4f36abb856717626be", "features": null}]','def solve(problem):
    return 1.5 * 1.349 + 0.25
','','Line 2: 2.5 became 1.349');
INSERT INTO "details" VALUES(3,'[{"name": "only", "status": "ok", "score": 6.1753160000000005, "seconds": 0.055952, "message": "", "behaviour": "94013d4a43a189e2515bf281b1e80c2e1caf596e5478f82b3c740a7e13715eba", "features": null}]','def solve(problem):
    return 1.558 * 3.802 + 0.2518
','','Line 2: 1.5 became 1.558
Line 2: 2.5 became 3.802
Line 2: 0.25 became 0.2518');
CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);
INSERT INTO "run" VALUES('{"seed": 7, "flows": 1, "selection": "top", "shortlist": 3, "wildcard_rate": 0.2, "crossover_rate": 0.5, "crossover_parents": 2, "islands": 2, "island_programs": 7, "repair": true, "early_exit": true, "distinct_shortlist": true, "programs": 4, "max_cost": null, "max_seconds": null, "target_score": null, "max_failures": 50, "task": "@FOLDER@/task", "initial": null, "data": ["quick"], "validate": [], "protocol": "strict", "hide": null, "repeats": null, "split_seed": 0, "llm": "offline", "model": [], "base_url": null, "temperature": null, "thinking": null, "max_output_tokens": null, "request_timeout": 600.0, "retries": 6, "requests_per_minute": null, "price": [], "prompts": null, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M", "sandbox": "local", "sandboxes": null, "warm": 1, "packages": [], "image": null, "runtime": null, "namespace": null, "node_selector": {}, "tolerations": [], "cpu_request": 0.25}','offline genetic programming (not a language model)','task','fa132f0be7b339ee07fc5feeb707eb5804d66afcb62dd04a536f2d39c5a8ff6e','finished','4 programs are accepted');
COMMIT;
