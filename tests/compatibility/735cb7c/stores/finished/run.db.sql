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
INSERT INTO "candidates" VALUES(0,'initial','[]',NULL,NULL,NULL,0,0,0,0,0.0,1.79786796661527371408e+09,'accepted','','c46a02be401a7ae6e8d743f2c39684be7a00725b00587b6d24ecebd7ddec68ea',0,3.02469135802469146767e-01,'bf42fb3150ca6842e4af3e689a5caac6030b49eff2d4578645121693292c892d',5.51020408163265362766e-01);
INSERT INTO "candidates" VALUES(1,'mutation','[0]',0,NULL,'offline',0,0,0,0,0.0,1.79786797090164303779e+09,'accepted','','d55547c90c27fea4fae780ffe64e0040286d6a40ff668ae46823f8cb34f68d3e',1,9.9382716049382713308e-01,'32875d0f10b54fe22f255fdf8dad29e9ef8d01fc15a4ebce06c9e6d94014bf27',9.79591836734693854893e-01);
INSERT INTO "candidates" VALUES(2,'mutation','[0]',1,NULL,'offline',0,0,0,0,0.0,1.79786797964520764355e+09,'accepted','','e0d6e1ee41df61fac75c3dcba544fd54d575f4cef715cc9091bbd7d836ec5351',2,9.38271604938271552853e-01,'7ba159ab408d7c6eb81208b008dd49664e56ddb90b245b8a0a1147ce02076250',NULL);
INSERT INTO "candidates" VALUES(3,'mutation','[0]',0,NULL,'offline',0,0,0,0,0.0,1.79786798012064838406e+09,'accepted','','878f9e707c78113bbe401c04ded28d24db11b6b992c26ae9d8212f16e262bf48',3,0.962962962962963,'119cd851f6fc52eb4f2383294691c92a9d909115a1b3c0ba2af35d4f756b507e',NULL);
INSERT INTO "candidates" VALUES(4,'crossover','[2, 0]',1,NULL,'offline',0,0,0,0,0.0,1.79786798408637499809e+09,'accepted','','e4c609e0c24e7140ab6d7a487cb008641492c7cd13cefcead5a039e47bc362f9',4,9.32098765432098685934e-01,'410bbc69b1d4ba61811342019f7bb7da9c48fe7572d7fe66e588a95b00ef7696',NULL);
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
INSERT INTO "details" VALUES(0,'[{"name": "ring#0", "status": "ok", "score": 0.35802469135802467, "seconds": 0.038211, "message": "", "behaviour": "56e3d8ec8250caa6fda011f2d6e39d0edd0d201d411a8bb677573e1d714144fa", "features": null}, {"name": "ring#1", "status": "ok", "score": 0.24691358024691357, "seconds": 0.04327, "message": "", "behaviour": "56e3d8ec8250caa6fda011f2d6e39d0edd0d201d411a8bb677573e1d714144fa", "features": null}]','import numpy as np


def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """One finite score for each row of `pairs`; higher means more likely linked."""
    return np.random.default_rng(0).random(len(pairs))
','','');
INSERT INTO "details" VALUES(1,'[{"name": "ring#0", "status": "ok", "score": 0.9876543209876543, "seconds": 0.214249, "message": "", "behaviour": "16aaf1c118cddcac3cd4853a08a5a2700eb234780f7ac723913a0f488a7e36e7", "features": 4}, {"name": "ring#1", "status": "ok", "score": 1.0, "seconds": 0.195241, "message": "", "behaviour": "fcec718e3534185c39fe9e03c89d8bc3352fccfe5d2354624354c342c9373b19", "features": 4}]','"""A link predictor bred by genetic programming, with no language model."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from sandbox_image.predictors import node_features as node
from sandbox_image.predictors import pair_features as pair
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Model, fit_classifier
from sandbox_image.predictors.training import hidden_link_examples


def features(graph, pairs):
    return {
        "degree, max": node.degree(graph)[pairs].max(axis=1),
        "clustering, std": node.clustering(graph)[pairs].std(axis=1),
        "diffusion_similarity": pair.diffusion_similarity(graph, pairs, steps=32),
        "hub_promoted": pair.hub_promoted(graph, pairs),
    }


def fit(node_count, links):
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    columns, labels = hidden_link_examples(graph, features, rng, share=0.1, rounds=3)
    learner = make_pipeline(
        FunctionTransformer(np.arcsinh), StandardScaler(), LogisticRegression(C=0.1)
    )
    return Model(lambda pairs: features(graph, pairs), fit_classifier(learner, columns, labels))


def predict(node_count, links, pairs):
    return fit(node_count, links).predict(pairs)
','','Added node.degree(graph)[pairs].max(axis=1)
Added node.clustering(graph)[pairs].std(axis=1)
Added pair.diffusion_similarity(graph, pairs, steps=32)
Added pair.hub_promoted(graph, pairs)
Learns with make_pipeline(FunctionTransformer(np.arcsinh), StandardScaler(), LogisticRegression(C=0.1))
Trains on hidden_link_examples(graph, features, rng, share=0.1, rounds=3)');
INSERT INTO "details" VALUES(2,'[{"name": "ring#0", "status": "ok", "score": 0.8765432098765432, "seconds": 0.162303, "message": "", "behaviour": "8cad5841c69ec07b2c38939c88e17a8905ac0d624cea4ede96a3f0f7c15e1d84", "features": 3}, {"name": "ring#1", "status": "ok", "score": 1.0, "seconds": 0.193786, "message": "", "behaviour": "dd8a874a9b9144625749ba64984f1c86d6629eca999168f9cd11d90253e55ef0", "features": 3}]','"""A link predictor bred by genetic programming, with no language model."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from sandbox_image.predictors import pair_features as pair
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Model, fit_classifier
from sandbox_image.predictors.training import hidden_link_examples


def features(graph, pairs):
    return {
        "adamic_adar": pair.adamic_adar(graph, pairs),
        "preferential_attachment": pair.preferential_attachment(graph, pairs),
        "same_component": pair.same_component(graph, pairs),
    }


def fit(node_count, links):
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    columns, labels = hidden_link_examples(graph, features, rng, share=0.15, rounds=4)
    learner = HistGradientBoostingClassifier(max_iter=15, max_depth=6, random_state=0)
    return Model(lambda pairs: features(graph, pairs), fit_classifier(learner, columns, labels))


def predict(node_count, links, pairs):
    return fit(node_count, links).predict(pairs)
','','Added pair.adamic_adar(graph, pairs)
Added pair.preferential_attachment(graph, pairs)
Added pair.same_component(graph, pairs)
Learns with HistGradientBoostingClassifier(max_iter=15, max_depth=6, random_state=0)
Trains on hidden_link_examples(graph, features, rng, share=0.15, rounds=4)');
INSERT INTO "details" VALUES(3,'[{"name": "ring#0", "status": "ok", "score": 0.9259259259259259, "seconds": 0.20021, "message": "", "behaviour": "735529c51799c63d9e0fc120612a14964c6a002499ccf719f3fd43c1e1144e51", "features": 2}, {"name": "ring#1", "status": "ok", "score": 1.0, "seconds": 0.157049, "message": "", "behaviour": "f44b7a875cfe4dcf3fe15c5c2f933c10713bcb10613bd7bbb335daa61a250027", "features": 2}]','"""A link predictor bred by genetic programming, with no language model."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from sandbox_image.predictors import pair_features as pair
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Model, fit_classifier
from sandbox_image.predictors.training import hidden_link_examples


def features(graph, pairs):
    return {
        "diffusion_similarity": pair.diffusion_similarity(graph, pairs, steps=16),
        "preferential_attachment": pair.preferential_attachment(graph, pairs),
    }


def fit(node_count, links):
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    columns, labels = hidden_link_examples(graph, features, rng, share=0.15, rounds=4)
    learner = HistGradientBoostingClassifier(max_iter=15, max_depth=3, random_state=0)
    return Model(lambda pairs: features(graph, pairs), fit_classifier(learner, columns, labels))


def predict(node_count, links, pairs):
    return fit(node_count, links).predict(pairs)
','','Added pair.diffusion_similarity(graph, pairs, steps=16)
Added pair.preferential_attachment(graph, pairs)
Learns with HistGradientBoostingClassifier(max_iter=15, max_depth=3, random_state=0)
Trains on hidden_link_examples(graph, features, rng, share=0.15, rounds=4)');
INSERT INTO "details" VALUES(4,'[{"name": "ring#0", "status": "ok", "score": 0.8641975308641975, "seconds": 0.245502, "message": "", "behaviour": "8f156276f394c35c77214cfdbf092ad3a975711c077ef4081ca52dde0019fd52", "features": 5}, {"name": "ring#1", "status": "ok", "score": 1.0, "seconds": 0.21926, "message": "", "behaviour": "5001a2af132b87f3785305b9aadb527515e13e2057386a722305b802b9079633", "features": 5}]','"""A link predictor bred by genetic programming, with no language model."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from sandbox_image.predictors import node_features as node
from sandbox_image.predictors import pair_features as pair
from sandbox_image.predictors.graph import Graph
from sandbox_image.predictors.model import Model, fit_classifier
from sandbox_image.predictors.training import hidden_link_examples


def features(graph, pairs):
    return {
        "adamic_adar": pair.adamic_adar(graph, pairs),
        "common_neighbour_sum, triangles": (
            pair.common_neighbour_sum(graph, pairs, node.triangles(graph))
        ),
        "paths_of_length_3": pair.paths_of_length_3(graph, pairs),
        "preferential_attachment": pair.preferential_attachment(graph, pairs),
        "same_component": pair.same_component(graph, pairs),
    }


def fit(node_count, links):
    graph, rng = Graph(node_count, links), np.random.default_rng(0)
    columns, labels = hidden_link_examples(graph, features, rng, share=0.15, rounds=4)
    learner = HistGradientBoostingClassifier(max_iter=15, max_depth=6, random_state=0)
    return Model(lambda pairs: features(graph, pairs), fit_classifier(learner, columns, labels))


def predict(node_count, links, pairs):
    return fit(node_count, links).predict(pairs)
','','Added pair.common_neighbour_sum(graph, pairs, node.triangles(graph))
Added pair.paths_of_length_3(graph, pairs)');
CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);
INSERT INTO "run" VALUES('{"seed": 7, "flows": 1, "selection": "top", "shortlist": 3, "wildcard_rate": 0.2, "crossover_rate": 0.5, "crossover_parents": 2, "islands": 2, "island_programs": 7, "repair": true, "early_exit": true, "distinct_shortlist": true, "programs": 5, "max_cost": null, "max_seconds": null, "target_score": null, "max_failures": 50, "task": null, "initial": null, "data": ["@FOLDER@/ring.txt"], "validate": ["@FOLDER@/other.txt"], "protocol": "strict", "hide": null, "repeats": 2, "split_seed": 0, "llm": "offline", "model": [], "base_url": null, "temperature": null, "thinking": null, "max_output_tokens": null, "request_timeout": 600.0, "retries": 6, "requests_per_minute": null, "price": [], "prompts": null, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M", "sandbox": "local", "sandboxes": null, "warm": 1, "packages": [], "image": null, "runtime": null, "namespace": null, "node_selector": {}, "tolerations": [], "cpu_request": 0.25}','offline genetic programming (not a language model)','link-prediction','b585e083c62d8c07a97d50af8b09c4d704eb17852bf66d6b7d1773b5147d5715','finished','5 programs are accepted');
COMMIT;
