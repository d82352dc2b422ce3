PRAGMA application_id = 1097757779;
PRAGMA user_version = 1;
PRAGMA journal_mode = wal;
BEGIN TRANSACTION;
CREATE TABLE evaluations (
        id         TEXT PRIMARY KEY,
        submission TEXT,  -- JSON, until there is a result
        result     TEXT   -- JSON
    );
INSERT INTO "evaluations" VALUES('14a6d4b4679fbe4944c81f4a72b720d6',NULL,'{"status": "ok", "score": 2.0, "message": "", "cases": [{"name": "only", "status": "ok", "score": 2.0, "seconds": 0.051348, "message": ""}]}');
INSERT INTO "evaluations" VALUES('9e5d9476753cd8c9487ccff5422fc9cf','{"source": "import time\n\ndef solve(problem):\n    time.sleep(2)\n    return 3\n", "settings": {"task": "@FOLDER@/task", "initial": null, "data": ["quick"], "validate": [], "protocol": "strict", "hide": null, "repeats": null, "split_seed": 0, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M"}, "digest": "fa132f0be7b339ee07fc5feeb707eb5804d66afcb62dd04a536f2d39c5a8ff6e"}',NULL);
CREATE TABLE runs (
        id     TEXT PRIMARY KEY,  -- its folder, in runs/
        wanted INTEGER NOT NULL   -- whether it is to go on after a restart
    );
INSERT INTO "runs" VALUES('567252b441cf',0);
INSERT INTO "runs" VALUES('46323eabea96',1);
CREATE INDEX unfinished ON evaluations (result) WHERE result IS NULL;
COMMIT;
