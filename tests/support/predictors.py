"""Small link predictors that several tests run."""

COMMON_NEIGHBOURS = """
def predict(node_count, links, pairs):
    around = [set() for _ in range(node_count)]
    for u, v in links:
        around[u].add(v), around[v].add(u)
    return [len(around[u] & around[v]) for u, v in pairs]
"""
