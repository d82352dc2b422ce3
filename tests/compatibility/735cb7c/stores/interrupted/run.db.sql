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
INSERT INTO "candidates" VALUES(0,'initial','[]',NULL,NULL,NULL,0,0,0,0,0.0,1.79786799483190798754e+09,'accepted','','da3bf1b7702e2537e6504168f6fdc299ae27b20357ae448aa83c50780ecbb268',0,4.9382716049382713308e-01,'433c8c434457a53317f6bda3dd79865b2d8b4e46eef691bcc77b8499d3c4fd39',NULL);
INSERT INTO "candidates" VALUES(1,'mutation','[0]',0,NULL,'qwen/qwen3-coder',1000,100,250,50,0.25,1.79786799562993240353e+09,'accepted','','eb148a58a03d4fcfef754ca7fea6498ed8be65a8cb82964c6245e9675e90e2d2',1,5.24691358024691356654e-01,'9ed95de0c4f36aef979a6c4afe49d6c0c34c28dd86974132e7f2d93afa16bab4',NULL);
INSERT INTO "candidates" VALUES(2,'mutation','[0]',1,NULL,'qwen/qwen3-coder',1000,100,250,50,0.25,1.79786799875723552703e+09,'no_code','the reply has no edits and no closed Python code fence',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "candidates" VALUES(3,'repair','[0]',1,2,'qwen/qwen3-coder',1000,100,250,50,0.25,1.7978679987805759907e+09,'syntax','line 1: invalid syntax',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "candidates" VALUES(4,'mutation','[0]',1,NULL,'qwen/qwen3-coder',1000,100,250,50,0.25,1.79786799879808330531e+09,'accepted','','7630738709d49d49588445d873eff4683300473b034bcf8d986d415012357254',2,4.13580246913580196199e-01,'78a27e32121ec7cf1ed3cd24c2bb431f1d19b6e83509a450ee54a738eb1f3f88',NULL);
INSERT INTO "candidates" VALUES(5,'mutation','[1]',0,NULL,'qwen/qwen3-coder',1000,100,250,50,0.25,1.79786799933790135386e+09,NULL,'',NULL,NULL,NULL,NULL,NULL);
CREATE TABLE details (
    id     INTEGER PRIMARY KEY REFERENCES candidates,
    cases  TEXT NOT NULL DEFAULT '[]',  -- JSON
    source TEXT,
    prompt TEXT NOT NULL,
    reply  TEXT NOT NULL
);
INSERT INTO "details" VALUES(0,'[{"name": "ring#0", "status": "ok", "score": 0.2716049382716049, "seconds": 0.194219, "message": "", "behaviour": "921f567bbb441656146c31b9577c7f62811ce2ef59767afa2af7c8a79aad0a8b", "features": null}, {"name": "ring#1", "status": "ok", "score": 0.7160493827160493, "seconds": 0.182512, "message": "", "behaviour": "cb4a14eab18ec0a94444fe1cb46a680f1e2693b155507c5a8fb65d1d4410ac5e", "features": null}]','def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 0)) % 1009 for u, v in pairs]
','','');
INSERT INTO "details" VALUES(1,'[{"name": "ring#0", "status": "ok", "score": 0.6790123456790124, "seconds": 0.271821, "message": "", "behaviour": "5e47b736d96dca99d828b89087ca3deca475af3cb0c00c20e209a2c605d2865a", "features": null}, {"name": "ring#1", "status": "ok", "score": 0.37037037037037035, "seconds": 0.198046, "message": "", "behaviour": "fe099cefde47e66a85d403cf808b2a0e2ab9de987e6d6accb9a589b58b484a45", "features": null}]','def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 1)) % 1009 for u, v in pairs]
','You are an expert in algorithms and numerical Python, and one step in an evolutionary search. You are shown programs with their scores, and you write one that scores higher.

# The task

Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above absent pairs, averaged over networks of 81 to 81 observed links. Each network is scored in a new process, and all of them share one time limit. Node ids, the order of rows and the order of endpoints are random. The program should also work on networks of other kinds and sizes, and a pair''s score should not depend on which other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

sandbox_image.predictors.graph
  Graph(node_count, links): Nodes 0..node_count-1 and their links. Repeats, direction and self-loops are dropped.
    .adjacency: The symmetric 0/1 matrix, as a `scipy.sparse.csr_array` of floats.
    .absent_count: How many pairs of distinct nodes are not linked.
    .has_links(pairs): Whether each pair is linked.
    .neighbours(nodes): Every neighbour of every given node, as (position in `nodes`, neighbour).
    .absent_pairs(count, rng): Distinct unlinked pairs, drawn uniformly: `count` of them, or all if there are fewer.
  as_pairs(pairs): Any sequence of pairs, even an empty one, as an array of two columns.
  per_graph(function): Compute `function(graph, ...)` once for each graph. Callers must not change the result.
  batches(costs): Cut a sequence into runs that cost `BATCH_ENTRIES` at most; a dearer item runs alone.
  ratio(numerator, denominator): The quotient, or 0 where the denominator is 0.
sandbox_image.predictors.node_features
  degree(graph): The number of neighbours.
  triangles(graph): The number of triangles that the node is in.
  clustering(graph): The share of pairs of neighbours that are linked.
  mean_neighbour_degree(graph): The mean degree of the neighbours.
  neighbour_degree_variance(graph): The variance of the neighbours'' degrees.
  pagerank(graph): PageRank, with damping 0.85.
  component(graph): A label that the nodes of one connected component share.
  component_size(graph): The number of nodes in the node''s connected component.
  neighbour_mean(graph, values): The mean of `values`, an array with a number for each node, over the neighbours.
  neighbour_max(graph, values): The largest of `values`, an array with a number for each node, among the neighbours.
  side(graph): +1 or -1 for the two sides of a bipartite component; 0 in a component with an odd cycle.
sandbox_image.predictors.centralities
  eigenvector(graph): The leading eigenvector of the adjacency matrix.
  katz(graph): Walks to the node, damped at each step by 0.1, or by 0.85 / leading eigenvalue if less.
  closeness(graph): The share of nodes within reach, over their mean distance. Costs nodes times links.
  betweenness(graph): The share of shortest paths that pass through the node. Costs nodes times links.
  load(graph): Betweenness where traffic splits equally at each fork. Costs nodes times links.
sandbox_image.predictors.pair_features
  common_neighbours(graph, pairs): The number of neighbours that the two nodes share.
  common_neighbour_sum(graph, pairs, weight): The sum of `weight`, an array with a number for each node, over the common neighbours.
  adamic_adar(graph, pairs): The sum of 1 / ln(degree) over the common neighbours.
  resource_allocation(graph, pairs): The sum of 1 / degree over the common neighbours.
  jaccard(graph, pairs): Common neighbours over the neighbours of either node.
  salton(graph, pairs): Common neighbours over the geometric mean of the two degrees.
  sorensen(graph, pairs): Common neighbours over the mean of the two degrees.
  hub_promoted(graph, pairs): Common neighbours over the smaller degree.
  hub_depressed(graph, pairs): Common neighbours over the larger degree.
  leicht_holme_newman(graph, pairs): Common neighbours over the product of the two degrees.
  preferential_attachment(graph, pairs): The product of the two degrees.
  paths_of_length_3(graph, pairs, weight=None): The number of paths u-w-z-v, each counted as weight[w] * weight[z] if `weight` is given.
  same_component(graph, pairs): 1 if a path joins the two nodes, else 0.
  parity(graph, pairs): 1 if all paths between the nodes have odd length, -1 if all have even length, else 0.
  diffusion_similarity(graph, pairs, steps=8): From -1 to 1, how much random walks of `steps` steps from the two nodes overlap.
sandbox_image.predictors.distances
  distance(graph, pairs): The length of the shortest path other than the pair''s own link; node_count if none.
  ShortestPaths(eccentricity, total_length, betweenness, load): For each node, totals over the shortest paths between all ordered pairs of nodes.
  shortest_paths(graph): Brandes''s algorithm from every node. Its time grows as nodes times links.
sandbox_image.predictors.spectral
  personalised_pagerank(graph, pairs): The PageRank of v when every restart is at u. Costs links times distinct nodes u.
  walks_of_length_4(graph, pairs): The number of walks of four steps, not counting those that cross the pair''s own link.
  low_rank_entry(graph, pairs, rank): Entry (u, v) of the adjacency matrix as its `rank` largest singular values rebuild it.
  low_rank_product(graph, pairs, rank): Row u times column v of the matrix rebuilt from `rank` singular values.
  low_rank_neighbour_mean(graph, pairs, rank): The mean of row u over v''s neighbours, in the matrix rebuilt from `rank` singular values.
  low_rank_cosine(graph, pairs, rank): The cosine between the two nodes'' embeddings in `rank` singular vectors.
sandbox_image.predictors.training
  with_absent_pairs(graph, links, rng, absent_per_link=1): Labelled pairs: `links`, then absent pairs of `graph`, the ends of each in random order.
  hide_links(graph, rng, share, rounds): For each round, (the rest of the graph, the hidden links); all links take their turn.
  hidden_link_examples(graph, features, rng, share=0.1, rounds=10, absent_per_link=1): Features and labels of hidden links and absent pairs, computed without the hidden links.
sandbox_image.predictors.model
  Model(features, score): What a feature-based method''s `fit(node_count, links)` returns.
    .predict(pairs): A score for each pair; the higher, the likelier a link.
  as_matrix(columns): One row for each pair, as scikit-learn takes them.
  fit_classifier(classifier, columns, labels): Train a scikit-learn classifier, and return its probability of a link as a `score`.

# Where the program runs

- Python 3.11 or later, with the standard library and numpy 2.4.6, scipy 1.17.1, scikit-learn 1.9.1, networkx 3.6.1. Count on nothing else.
- It has no network, and can write only to /tmp.
- All cases together get 1200 seconds, 2G of memory and 1 CPU core(s). Stay well within them.
- It is thrown away if it passes a limit, fails on any case, has a pylint error, or differs from an earlier program only in comments or layout.
- Seed whatever is random. Aim at a method that also works on cases you have not seen.

# Your answer

Say your idea in a few sentences. Then give the program in one of two forms, not both.

For a large change, give the whole program in one Python code fence, with every import and nothing left out.

For a small change, give one or more edits:

<<<<<<< SEARCH
whole lines, copied exactly, that occur only once in the program
=======
the lines that replace them
>>>>>>> REPLACE

Edits are applied in order. If one does not match, none is applied.

# The current program

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 0)) % 1009 for u, v in pairs]
```

Score: 0.493827 (higher is better)
- ring#0: 0.271605 in 0.2 s
- ring#1: 0.716049 in 0.2 s

# What to do

Write a program that scores higher. Spend the time better: speed up or drop what costs much and gives little, and put the saving into what raises the score.','Here is my idea.

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 1)) % 1009 for u, v in pairs]
```
');
INSERT INTO "details" VALUES(2,'[]',NULL,'You are an expert in algorithms and numerical Python, and one step in an evolutionary search. You are shown programs with their scores, and you write one that scores higher.

# The task

Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above absent pairs, averaged over networks of 81 to 81 observed links. Each network is scored in a new process, and all of them share one time limit. Node ids, the order of rows and the order of endpoints are random. The program should also work on networks of other kinds and sizes, and a pair''s score should not depend on which other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

sandbox_image.predictors.graph
  Graph(node_count, links): Nodes 0..node_count-1 and their links. Repeats, direction and self-loops are dropped.
    .adjacency: The symmetric 0/1 matrix, as a `scipy.sparse.csr_array` of floats.
    .absent_count: How many pairs of distinct nodes are not linked.
    .has_links(pairs): Whether each pair is linked.
    .neighbours(nodes): Every neighbour of every given node, as (position in `nodes`, neighbour).
    .absent_pairs(count, rng): Distinct unlinked pairs, drawn uniformly: `count` of them, or all if there are fewer.
  as_pairs(pairs): Any sequence of pairs, even an empty one, as an array of two columns.
  per_graph(function): Compute `function(graph, ...)` once for each graph. Callers must not change the result.
  batches(costs): Cut a sequence into runs that cost `BATCH_ENTRIES` at most; a dearer item runs alone.
  ratio(numerator, denominator): The quotient, or 0 where the denominator is 0.
sandbox_image.predictors.node_features
  degree(graph): The number of neighbours.
  triangles(graph): The number of triangles that the node is in.
  clustering(graph): The share of pairs of neighbours that are linked.
  mean_neighbour_degree(graph): The mean degree of the neighbours.
  neighbour_degree_variance(graph): The variance of the neighbours'' degrees.
  pagerank(graph): PageRank, with damping 0.85.
  component(graph): A label that the nodes of one connected component share.
  component_size(graph): The number of nodes in the node''s connected component.
  neighbour_mean(graph, values): The mean of `values`, an array with a number for each node, over the neighbours.
  neighbour_max(graph, values): The largest of `values`, an array with a number for each node, among the neighbours.
  side(graph): +1 or -1 for the two sides of a bipartite component; 0 in a component with an odd cycle.
sandbox_image.predictors.centralities
  eigenvector(graph): The leading eigenvector of the adjacency matrix.
  katz(graph): Walks to the node, damped at each step by 0.1, or by 0.85 / leading eigenvalue if less.
  closeness(graph): The share of nodes within reach, over their mean distance. Costs nodes times links.
  betweenness(graph): The share of shortest paths that pass through the node. Costs nodes times links.
  load(graph): Betweenness where traffic splits equally at each fork. Costs nodes times links.
sandbox_image.predictors.pair_features
  common_neighbours(graph, pairs): The number of neighbours that the two nodes share.
  common_neighbour_sum(graph, pairs, weight): The sum of `weight`, an array with a number for each node, over the common neighbours.
  adamic_adar(graph, pairs): The sum of 1 / ln(degree) over the common neighbours.
  resource_allocation(graph, pairs): The sum of 1 / degree over the common neighbours.
  jaccard(graph, pairs): Common neighbours over the neighbours of either node.
  salton(graph, pairs): Common neighbours over the geometric mean of the two degrees.
  sorensen(graph, pairs): Common neighbours over the mean of the two degrees.
  hub_promoted(graph, pairs): Common neighbours over the smaller degree.
  hub_depressed(graph, pairs): Common neighbours over the larger degree.
  leicht_holme_newman(graph, pairs): Common neighbours over the product of the two degrees.
  preferential_attachment(graph, pairs): The product of the two degrees.
  paths_of_length_3(graph, pairs, weight=None): The number of paths u-w-z-v, each counted as weight[w] * weight[z] if `weight` is given.
  same_component(graph, pairs): 1 if a path joins the two nodes, else 0.
  parity(graph, pairs): 1 if all paths between the nodes have odd length, -1 if all have even length, else 0.
  diffusion_similarity(graph, pairs, steps=8): From -1 to 1, how much random walks of `steps` steps from the two nodes overlap.
sandbox_image.predictors.distances
  distance(graph, pairs): The length of the shortest path other than the pair''s own link; node_count if none.
  ShortestPaths(eccentricity, total_length, betweenness, load): For each node, totals over the shortest paths between all ordered pairs of nodes.
  shortest_paths(graph): Brandes''s algorithm from every node. Its time grows as nodes times links.
sandbox_image.predictors.spectral
  personalised_pagerank(graph, pairs): The PageRank of v when every restart is at u. Costs links times distinct nodes u.
  walks_of_length_4(graph, pairs): The number of walks of four steps, not counting those that cross the pair''s own link.
  low_rank_entry(graph, pairs, rank): Entry (u, v) of the adjacency matrix as its `rank` largest singular values rebuild it.
  low_rank_product(graph, pairs, rank): Row u times column v of the matrix rebuilt from `rank` singular values.
  low_rank_neighbour_mean(graph, pairs, rank): The mean of row u over v''s neighbours, in the matrix rebuilt from `rank` singular values.
  low_rank_cosine(graph, pairs, rank): The cosine between the two nodes'' embeddings in `rank` singular vectors.
sandbox_image.predictors.training
  with_absent_pairs(graph, links, rng, absent_per_link=1): Labelled pairs: `links`, then absent pairs of `graph`, the ends of each in random order.
  hide_links(graph, rng, share, rounds): For each round, (the rest of the graph, the hidden links); all links take their turn.
  hidden_link_examples(graph, features, rng, share=0.1, rounds=10, absent_per_link=1): Features and labels of hidden links and absent pairs, computed without the hidden links.
sandbox_image.predictors.model
  Model(features, score): What a feature-based method''s `fit(node_count, links)` returns.
    .predict(pairs): A score for each pair; the higher, the likelier a link.
  as_matrix(columns): One row for each pair, as scikit-learn takes them.
  fit_classifier(classifier, columns, labels): Train a scikit-learn classifier, and return its probability of a link as a `score`.

# Where the program runs

- Python 3.11 or later, with the standard library and numpy 2.4.6, scipy 1.17.1, scikit-learn 1.9.1, networkx 3.6.1. Count on nothing else.
- It has no network, and can write only to /tmp.
- All cases together get 1200 seconds, 2G of memory and 1 CPU core(s). Stay well within them.
- It is thrown away if it passes a limit, fails on any case, has a pylint error, or differs from an earlier program only in comments or layout.
- Seed whatever is random. Aim at a method that also works on cases you have not seen.

# Your answer

Say your idea in a few sentences. Then give the program in one of two forms, not both.

For a large change, give the whole program in one Python code fence, with every import and nothing left out.

For a small change, give one or more edits:

<<<<<<< SEARCH
whole lines, copied exactly, that occur only once in the program
=======
the lines that replace them
>>>>>>> REPLACE

Edits are applied in order. If one does not match, none is applied.

# The current program

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 0)) % 1009 for u, v in pairs]
```

Score: 0.493827 (higher is better)
- ring#0: 0.271605 in 0.2 s
- ring#1: 0.716049 in 0.2 s

# What to do

Write a program that scores higher. Be bold: try a different approach, even if little of the present code survives.','No code.');
INSERT INTO "details" VALUES(3,'[]','def predict(:
','You are an expert in algorithms and numerical Python, and one step in an evolutionary search. You are shown programs with their scores, and you write one that scores higher.

# The task

Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above absent pairs, averaged over networks of 81 to 81 observed links. Each network is scored in a new process, and all of them share one time limit. Node ids, the order of rows and the order of endpoints are random. The program should also work on networks of other kinds and sizes, and a pair''s score should not depend on which other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

sandbox_image.predictors.graph
  Graph(node_count, links): Nodes 0..node_count-1 and their links. Repeats, direction and self-loops are dropped.
    .adjacency: The symmetric 0/1 matrix, as a `scipy.sparse.csr_array` of floats.
    .absent_count: How many pairs of distinct nodes are not linked.
    .has_links(pairs): Whether each pair is linked.
    .neighbours(nodes): Every neighbour of every given node, as (position in `nodes`, neighbour).
    .absent_pairs(count, rng): Distinct unlinked pairs, drawn uniformly: `count` of them, or all if there are fewer.
  as_pairs(pairs): Any sequence of pairs, even an empty one, as an array of two columns.
  per_graph(function): Compute `function(graph, ...)` once for each graph. Callers must not change the result.
  batches(costs): Cut a sequence into runs that cost `BATCH_ENTRIES` at most; a dearer item runs alone.
  ratio(numerator, denominator): The quotient, or 0 where the denominator is 0.
sandbox_image.predictors.node_features
  degree(graph): The number of neighbours.
  triangles(graph): The number of triangles that the node is in.
  clustering(graph): The share of pairs of neighbours that are linked.
  mean_neighbour_degree(graph): The mean degree of the neighbours.
  neighbour_degree_variance(graph): The variance of the neighbours'' degrees.
  pagerank(graph): PageRank, with damping 0.85.
  component(graph): A label that the nodes of one connected component share.
  component_size(graph): The number of nodes in the node''s connected component.
  neighbour_mean(graph, values): The mean of `values`, an array with a number for each node, over the neighbours.
  neighbour_max(graph, values): The largest of `values`, an array with a number for each node, among the neighbours.
  side(graph): +1 or -1 for the two sides of a bipartite component; 0 in a component with an odd cycle.
sandbox_image.predictors.centralities
  eigenvector(graph): The leading eigenvector of the adjacency matrix.
  katz(graph): Walks to the node, damped at each step by 0.1, or by 0.85 / leading eigenvalue if less.
  closeness(graph): The share of nodes within reach, over their mean distance. Costs nodes times links.
  betweenness(graph): The share of shortest paths that pass through the node. Costs nodes times links.
  load(graph): Betweenness where traffic splits equally at each fork. Costs nodes times links.
sandbox_image.predictors.pair_features
  common_neighbours(graph, pairs): The number of neighbours that the two nodes share.
  common_neighbour_sum(graph, pairs, weight): The sum of `weight`, an array with a number for each node, over the common neighbours.
  adamic_adar(graph, pairs): The sum of 1 / ln(degree) over the common neighbours.
  resource_allocation(graph, pairs): The sum of 1 / degree over the common neighbours.
  jaccard(graph, pairs): Common neighbours over the neighbours of either node.
  salton(graph, pairs): Common neighbours over the geometric mean of the two degrees.
  sorensen(graph, pairs): Common neighbours over the mean of the two degrees.
  hub_promoted(graph, pairs): Common neighbours over the smaller degree.
  hub_depressed(graph, pairs): Common neighbours over the larger degree.
  leicht_holme_newman(graph, pairs): Common neighbours over the product of the two degrees.
  preferential_attachment(graph, pairs): The product of the two degrees.
  paths_of_length_3(graph, pairs, weight=None): The number of paths u-w-z-v, each counted as weight[w] * weight[z] if `weight` is given.
  same_component(graph, pairs): 1 if a path joins the two nodes, else 0.
  parity(graph, pairs): 1 if all paths between the nodes have odd length, -1 if all have even length, else 0.
  diffusion_similarity(graph, pairs, steps=8): From -1 to 1, how much random walks of `steps` steps from the two nodes overlap.
sandbox_image.predictors.distances
  distance(graph, pairs): The length of the shortest path other than the pair''s own link; node_count if none.
  ShortestPaths(eccentricity, total_length, betweenness, load): For each node, totals over the shortest paths between all ordered pairs of nodes.
  shortest_paths(graph): Brandes''s algorithm from every node. Its time grows as nodes times links.
sandbox_image.predictors.spectral
  personalised_pagerank(graph, pairs): The PageRank of v when every restart is at u. Costs links times distinct nodes u.
  walks_of_length_4(graph, pairs): The number of walks of four steps, not counting those that cross the pair''s own link.
  low_rank_entry(graph, pairs, rank): Entry (u, v) of the adjacency matrix as its `rank` largest singular values rebuild it.
  low_rank_product(graph, pairs, rank): Row u times column v of the matrix rebuilt from `rank` singular values.
  low_rank_neighbour_mean(graph, pairs, rank): The mean of row u over v''s neighbours, in the matrix rebuilt from `rank` singular values.
  low_rank_cosine(graph, pairs, rank): The cosine between the two nodes'' embeddings in `rank` singular vectors.
sandbox_image.predictors.training
  with_absent_pairs(graph, links, rng, absent_per_link=1): Labelled pairs: `links`, then absent pairs of `graph`, the ends of each in random order.
  hide_links(graph, rng, share, rounds): For each round, (the rest of the graph, the hidden links); all links take their turn.
  hidden_link_examples(graph, features, rng, share=0.1, rounds=10, absent_per_link=1): Features and labels of hidden links and absent pairs, computed without the hidden links.
sandbox_image.predictors.model
  Model(features, score): What a feature-based method''s `fit(node_count, links)` returns.
    .predict(pairs): A score for each pair; the higher, the likelier a link.
  as_matrix(columns): One row for each pair, as scikit-learn takes them.
  fit_classifier(classifier, columns, labels): Train a scikit-learn classifier, and return its probability of a link as a `score`.

# Where the program runs

- Python 3.11 or later, with the standard library and numpy 2.4.6, scipy 1.17.1, scikit-learn 1.9.1, networkx 3.6.1. Count on nothing else.
- It has no network, and can write only to /tmp.
- All cases together get 1200 seconds, 2G of memory and 1 CPU core(s). Stay well within them.
- It is thrown away if it passes a limit, fails on any case, has a pylint error, or differs from an earlier program only in comments or layout.
- Seed whatever is random. Aim at a method that also works on cases you have not seen.

# Your answer

Say your idea in a few sentences. Then give the program in one of two forms, not both.

For a large change, give the whole program in one Python code fence, with every import and nothing left out.

For a small change, give one or more edits:

<<<<<<< SEARCH
whole lines, copied exactly, that occur only once in the program
=======
the lines that replace them
>>>>>>> REPLACE

Edits are applied in order. If one does not match, none is applied.

# The current program

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 0)) % 1009 for u, v in pairs]
```

Score: 0.493827 (higher is better)
- ring#0: 0.271605 in 0.2 s
- ring#1: 0.716049 in 0.2 s

# Your answer

```text
No code.
```

# Why it was rejected: no_code

```text
the reply has no edits and no closed Python code fence
```

# What to do

No program came of that answer. Keep its idea, spend few words, and give the whole program in one code fence.','Here is my idea.

```python
def predict(:
```
');
INSERT INTO "details" VALUES(4,'[{"name": "ring#0", "status": "ok", "score": 0.4074074074074074, "seconds": 0.239132, "message": "", "behaviour": "804edf318ee1cde818bccaf483ce1ee67e08c30c806ec2a46656aa62485e54b5", "features": null}, {"name": "ring#1", "status": "ok", "score": 0.41975308641975306, "seconds": 0.21401, "message": "", "behaviour": "ceca78b08a736c22fb2bc7d28e7c8549842b5fd44f3e559492f7cc46f6e83ea6", "features": null}]','def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 2)) % 1009 for u, v in pairs]
','You are an expert in algorithms and numerical Python, and one step in an evolutionary search. You are shown programs with their scores, and you write one that scores higher.

# The task

Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above absent pairs, averaged over networks of 81 to 81 observed links. Each network is scored in a new process, and all of them share one time limit. Node ids, the order of rows and the order of endpoints are random. The program should also work on networks of other kinds and sizes, and a pair''s score should not depend on which other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

sandbox_image.predictors.graph
  Graph(node_count, links): Nodes 0..node_count-1 and their links. Repeats, direction and self-loops are dropped.
    .adjacency: The symmetric 0/1 matrix, as a `scipy.sparse.csr_array` of floats.
    .absent_count: How many pairs of distinct nodes are not linked.
    .has_links(pairs): Whether each pair is linked.
    .neighbours(nodes): Every neighbour of every given node, as (position in `nodes`, neighbour).
    .absent_pairs(count, rng): Distinct unlinked pairs, drawn uniformly: `count` of them, or all if there are fewer.
  as_pairs(pairs): Any sequence of pairs, even an empty one, as an array of two columns.
  per_graph(function): Compute `function(graph, ...)` once for each graph. Callers must not change the result.
  batches(costs): Cut a sequence into runs that cost `BATCH_ENTRIES` at most; a dearer item runs alone.
  ratio(numerator, denominator): The quotient, or 0 where the denominator is 0.
sandbox_image.predictors.node_features
  degree(graph): The number of neighbours.
  triangles(graph): The number of triangles that the node is in.
  clustering(graph): The share of pairs of neighbours that are linked.
  mean_neighbour_degree(graph): The mean degree of the neighbours.
  neighbour_degree_variance(graph): The variance of the neighbours'' degrees.
  pagerank(graph): PageRank, with damping 0.85.
  component(graph): A label that the nodes of one connected component share.
  component_size(graph): The number of nodes in the node''s connected component.
  neighbour_mean(graph, values): The mean of `values`, an array with a number for each node, over the neighbours.
  neighbour_max(graph, values): The largest of `values`, an array with a number for each node, among the neighbours.
  side(graph): +1 or -1 for the two sides of a bipartite component; 0 in a component with an odd cycle.
sandbox_image.predictors.centralities
  eigenvector(graph): The leading eigenvector of the adjacency matrix.
  katz(graph): Walks to the node, damped at each step by 0.1, or by 0.85 / leading eigenvalue if less.
  closeness(graph): The share of nodes within reach, over their mean distance. Costs nodes times links.
  betweenness(graph): The share of shortest paths that pass through the node. Costs nodes times links.
  load(graph): Betweenness where traffic splits equally at each fork. Costs nodes times links.
sandbox_image.predictors.pair_features
  common_neighbours(graph, pairs): The number of neighbours that the two nodes share.
  common_neighbour_sum(graph, pairs, weight): The sum of `weight`, an array with a number for each node, over the common neighbours.
  adamic_adar(graph, pairs): The sum of 1 / ln(degree) over the common neighbours.
  resource_allocation(graph, pairs): The sum of 1 / degree over the common neighbours.
  jaccard(graph, pairs): Common neighbours over the neighbours of either node.
  salton(graph, pairs): Common neighbours over the geometric mean of the two degrees.
  sorensen(graph, pairs): Common neighbours over the mean of the two degrees.
  hub_promoted(graph, pairs): Common neighbours over the smaller degree.
  hub_depressed(graph, pairs): Common neighbours over the larger degree.
  leicht_holme_newman(graph, pairs): Common neighbours over the product of the two degrees.
  preferential_attachment(graph, pairs): The product of the two degrees.
  paths_of_length_3(graph, pairs, weight=None): The number of paths u-w-z-v, each counted as weight[w] * weight[z] if `weight` is given.
  same_component(graph, pairs): 1 if a path joins the two nodes, else 0.
  parity(graph, pairs): 1 if all paths between the nodes have odd length, -1 if all have even length, else 0.
  diffusion_similarity(graph, pairs, steps=8): From -1 to 1, how much random walks of `steps` steps from the two nodes overlap.
sandbox_image.predictors.distances
  distance(graph, pairs): The length of the shortest path other than the pair''s own link; node_count if none.
  ShortestPaths(eccentricity, total_length, betweenness, load): For each node, totals over the shortest paths between all ordered pairs of nodes.
  shortest_paths(graph): Brandes''s algorithm from every node. Its time grows as nodes times links.
sandbox_image.predictors.spectral
  personalised_pagerank(graph, pairs): The PageRank of v when every restart is at u. Costs links times distinct nodes u.
  walks_of_length_4(graph, pairs): The number of walks of four steps, not counting those that cross the pair''s own link.
  low_rank_entry(graph, pairs, rank): Entry (u, v) of the adjacency matrix as its `rank` largest singular values rebuild it.
  low_rank_product(graph, pairs, rank): Row u times column v of the matrix rebuilt from `rank` singular values.
  low_rank_neighbour_mean(graph, pairs, rank): The mean of row u over v''s neighbours, in the matrix rebuilt from `rank` singular values.
  low_rank_cosine(graph, pairs, rank): The cosine between the two nodes'' embeddings in `rank` singular vectors.
sandbox_image.predictors.training
  with_absent_pairs(graph, links, rng, absent_per_link=1): Labelled pairs: `links`, then absent pairs of `graph`, the ends of each in random order.
  hide_links(graph, rng, share, rounds): For each round, (the rest of the graph, the hidden links); all links take their turn.
  hidden_link_examples(graph, features, rng, share=0.1, rounds=10, absent_per_link=1): Features and labels of hidden links and absent pairs, computed without the hidden links.
sandbox_image.predictors.model
  Model(features, score): What a feature-based method''s `fit(node_count, links)` returns.
    .predict(pairs): A score for each pair; the higher, the likelier a link.
  as_matrix(columns): One row for each pair, as scikit-learn takes them.
  fit_classifier(classifier, columns, labels): Train a scikit-learn classifier, and return its probability of a link as a `score`.

# Where the program runs

- Python 3.11 or later, with the standard library and numpy 2.4.6, scipy 1.17.1, scikit-learn 1.9.1, networkx 3.6.1. Count on nothing else.
- It has no network, and can write only to /tmp.
- All cases together get 1200 seconds, 2G of memory and 1 CPU core(s). Stay well within them.
- It is thrown away if it passes a limit, fails on any case, has a pylint error, or differs from an earlier program only in comments or layout.
- Seed whatever is random. Aim at a method that also works on cases you have not seen.

# Your answer

Say your idea in a few sentences. Then give the program in one of two forms, not both.

For a large change, give the whole program in one Python code fence, with every import and nothing left out.

For a small change, give one or more edits:

<<<<<<< SEARCH
whole lines, copied exactly, that occur only once in the program
=======
the lines that replace them
>>>>>>> REPLACE

Edits are applied in order. If one does not match, none is applied.

# The current program

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 0)) % 1009 for u, v in pairs]
```

Score: 0.493827 (higher is better)
- ring#0: 0.271605 in 0.2 s
- ring#1: 0.716049 in 0.2 s

# What to do

Write a program that scores higher. Take one careful step: make the single change that you are surest will help.','Here is my idea.

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 2)) % 1009 for u, v in pairs]
```
');
INSERT INTO "details" VALUES(5,'[]','import time
time.sleep(1)
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 3)) % 1009 for u, v in pairs]
','You are an expert in algorithms and numerical Python, and one step in an evolutionary search. You are shown programs with their scores, and you write one that scores higher.

# The task

Write a Python program that predicts the missing links of a simple undirected network.
It defines:

    def predict(node_count: int, links: np.ndarray, pairs: np.ndarray) -> np.ndarray

`links` holds each observed link once and `pairs` the pairs to score. Both are integer arrays of two columns, with node ids from 0 to node_count - 1. Some nodes may have no observed link. Return one finite number for each row of `pairs`; higher means more likely linked.

Some links of each network were hidden. The score is the AUC with which they are ranked above absent pairs, averaged over networks of 81 to 81 observed links. Each network is scored in a new process, and all of them share one time limit. Node ids, the order of rows and the order of endpoints are random. The program should also work on networks of other kinds and sizes, and a pair''s score should not depend on which other pairs are asked about.

It may import the standard library, numpy, scipy, networkx and scikit-learn. It has no network access. Seed whatever is random. It may also import these helpers, which work on sparse arrays:

sandbox_image.predictors.graph
  Graph(node_count, links): Nodes 0..node_count-1 and their links. Repeats, direction and self-loops are dropped.
    .adjacency: The symmetric 0/1 matrix, as a `scipy.sparse.csr_array` of floats.
    .absent_count: How many pairs of distinct nodes are not linked.
    .has_links(pairs): Whether each pair is linked.
    .neighbours(nodes): Every neighbour of every given node, as (position in `nodes`, neighbour).
    .absent_pairs(count, rng): Distinct unlinked pairs, drawn uniformly: `count` of them, or all if there are fewer.
  as_pairs(pairs): Any sequence of pairs, even an empty one, as an array of two columns.
  per_graph(function): Compute `function(graph, ...)` once for each graph. Callers must not change the result.
  batches(costs): Cut a sequence into runs that cost `BATCH_ENTRIES` at most; a dearer item runs alone.
  ratio(numerator, denominator): The quotient, or 0 where the denominator is 0.
sandbox_image.predictors.node_features
  degree(graph): The number of neighbours.
  triangles(graph): The number of triangles that the node is in.
  clustering(graph): The share of pairs of neighbours that are linked.
  mean_neighbour_degree(graph): The mean degree of the neighbours.
  neighbour_degree_variance(graph): The variance of the neighbours'' degrees.
  pagerank(graph): PageRank, with damping 0.85.
  component(graph): A label that the nodes of one connected component share.
  component_size(graph): The number of nodes in the node''s connected component.
  neighbour_mean(graph, values): The mean of `values`, an array with a number for each node, over the neighbours.
  neighbour_max(graph, values): The largest of `values`, an array with a number for each node, among the neighbours.
  side(graph): +1 or -1 for the two sides of a bipartite component; 0 in a component with an odd cycle.
sandbox_image.predictors.centralities
  eigenvector(graph): The leading eigenvector of the adjacency matrix.
  katz(graph): Walks to the node, damped at each step by 0.1, or by 0.85 / leading eigenvalue if less.
  closeness(graph): The share of nodes within reach, over their mean distance. Costs nodes times links.
  betweenness(graph): The share of shortest paths that pass through the node. Costs nodes times links.
  load(graph): Betweenness where traffic splits equally at each fork. Costs nodes times links.
sandbox_image.predictors.pair_features
  common_neighbours(graph, pairs): The number of neighbours that the two nodes share.
  common_neighbour_sum(graph, pairs, weight): The sum of `weight`, an array with a number for each node, over the common neighbours.
  adamic_adar(graph, pairs): The sum of 1 / ln(degree) over the common neighbours.
  resource_allocation(graph, pairs): The sum of 1 / degree over the common neighbours.
  jaccard(graph, pairs): Common neighbours over the neighbours of either node.
  salton(graph, pairs): Common neighbours over the geometric mean of the two degrees.
  sorensen(graph, pairs): Common neighbours over the mean of the two degrees.
  hub_promoted(graph, pairs): Common neighbours over the smaller degree.
  hub_depressed(graph, pairs): Common neighbours over the larger degree.
  leicht_holme_newman(graph, pairs): Common neighbours over the product of the two degrees.
  preferential_attachment(graph, pairs): The product of the two degrees.
  paths_of_length_3(graph, pairs, weight=None): The number of paths u-w-z-v, each counted as weight[w] * weight[z] if `weight` is given.
  same_component(graph, pairs): 1 if a path joins the two nodes, else 0.
  parity(graph, pairs): 1 if all paths between the nodes have odd length, -1 if all have even length, else 0.
  diffusion_similarity(graph, pairs, steps=8): From -1 to 1, how much random walks of `steps` steps from the two nodes overlap.
sandbox_image.predictors.distances
  distance(graph, pairs): The length of the shortest path other than the pair''s own link; node_count if none.
  ShortestPaths(eccentricity, total_length, betweenness, load): For each node, totals over the shortest paths between all ordered pairs of nodes.
  shortest_paths(graph): Brandes''s algorithm from every node. Its time grows as nodes times links.
sandbox_image.predictors.spectral
  personalised_pagerank(graph, pairs): The PageRank of v when every restart is at u. Costs links times distinct nodes u.
  walks_of_length_4(graph, pairs): The number of walks of four steps, not counting those that cross the pair''s own link.
  low_rank_entry(graph, pairs, rank): Entry (u, v) of the adjacency matrix as its `rank` largest singular values rebuild it.
  low_rank_product(graph, pairs, rank): Row u times column v of the matrix rebuilt from `rank` singular values.
  low_rank_neighbour_mean(graph, pairs, rank): The mean of row u over v''s neighbours, in the matrix rebuilt from `rank` singular values.
  low_rank_cosine(graph, pairs, rank): The cosine between the two nodes'' embeddings in `rank` singular vectors.
sandbox_image.predictors.training
  with_absent_pairs(graph, links, rng, absent_per_link=1): Labelled pairs: `links`, then absent pairs of `graph`, the ends of each in random order.
  hide_links(graph, rng, share, rounds): For each round, (the rest of the graph, the hidden links); all links take their turn.
  hidden_link_examples(graph, features, rng, share=0.1, rounds=10, absent_per_link=1): Features and labels of hidden links and absent pairs, computed without the hidden links.
sandbox_image.predictors.model
  Model(features, score): What a feature-based method''s `fit(node_count, links)` returns.
    .predict(pairs): A score for each pair; the higher, the likelier a link.
  as_matrix(columns): One row for each pair, as scikit-learn takes them.
  fit_classifier(classifier, columns, labels): Train a scikit-learn classifier, and return its probability of a link as a `score`.

# Where the program runs

- Python 3.11 or later, with the standard library and numpy 2.4.6, scipy 1.17.1, scikit-learn 1.9.1, networkx 3.6.1. Count on nothing else.
- It has no network, and can write only to /tmp.
- All cases together get 1200 seconds, 2G of memory and 1 CPU core(s). Stay well within them.
- It is thrown away if it passes a limit, fails on any case, has a pylint error, or differs from an earlier program only in comments or layout.
- Seed whatever is random. Aim at a method that also works on cases you have not seen.

# Your answer

Say your idea in a few sentences. Then give the program in one of two forms, not both.

For a large change, give the whole program in one Python code fence, with every import and nothing left out.

For a small change, give one or more edits:

<<<<<<< SEARCH
whole lines, copied exactly, that occur only once in the program
=======
the lines that replace them
>>>>>>> REPLACE

Edits are applied in order. If one does not match, none is applied.

# The current program

```python
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 1)) % 1009 for u, v in pairs]
```

Score: 0.524691 (higher is better)
- ring#0: 0.679012 in 0.3 s
- ring#1: 0.37037 in 0.2 s

# What to do

Write a program that scores higher. Be bold: try a different approach, even if little of the present code survives.','Here is my idea.

```python
import time
time.sleep(1)
def predict(node_count, links, pairs):
    return [hash((int(u), int(v), 3)) % 1009 for u, v in pairs]
```
');
CREATE TABLE run (
    settings    TEXT NOT NULL,  -- JSON, flat
    proposer    TEXT NOT NULL,  -- its description
    task        TEXT NOT NULL,
    task_digest TEXT NOT NULL,
    state       TEXT NOT NULL,
    reason      TEXT NOT NULL
);
INSERT INTO "run" VALUES('{"seed": 7, "flows": 1, "selection": "top", "shortlist": 3, "wildcard_rate": 0.2, "crossover_rate": 0.5, "crossover_parents": 2, "islands": 2, "island_programs": 7, "repair": true, "early_exit": true, "distinct_shortlist": true, "programs": 6, "max_cost": null, "max_seconds": null, "target_score": null, "max_failures": 50, "task": null, "initial": "initial.py", "data": ["@FOLDER@/ring.txt"], "validate": [], "protocol": "strict", "hide": null, "repeats": 2, "split_seed": 0, "llm": "openai", "model": ["qwen/qwen3-coder"], "base_url": "@MODEL@", "temperature": null, "thinking": null, "max_output_tokens": null, "request_timeout": 600.0, "retries": 6, "requests_per_minute": null, "price": [], "prompts": null, "timeout": 1200.0, "memory": "2G", "cpus": 1.0, "processes": 128, "open_files": 1024, "output": "1M", "scratch": "256M", "sandbox": "local", "sandboxes": null, "warm": 1, "packages": [], "image": null, "runtime": null, "namespace": null, "node_selector": {}, "tolerations": [], "cpu_request": 0.25}','qwen/qwen3-coder','link-prediction','b585e083c62d8c07a97d50af8b09c4d704eb17852bf66d6b7d1773b5147d5715','running','');
COMMIT;
