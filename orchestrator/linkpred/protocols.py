"""What is shuffled before a program sees a split."""

from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from orchestrator.common.errors import require
from orchestrator.linkpred.data.network import Split, generator_from, shuffled
from orchestrator.linkpred.settings import ProtocolName

_PROTOCOLS = get_args(ProtocolName)


def present(split: Split, protocol: ProtocolName) -> Split:
    """`split` as a program gets it: the same every time, and not to be undone without labels."""
    require(protocol in _PROTOCOLS, f"the protocol must be one of {', '.join(_PROTOCOLS)}")
    if protocol == "published":
        return split
    rng = generator_from(split.links, split.pairs, split.labels)
    split, _ = shuffle_order(split, rng)
    return shuffle_ids(split, rng) if protocol == "strict" else split


def shuffle_order(split: Split, rng: np.random.Generator) -> tuple[Split, NDArray[np.int64]]:
    """Rows and endpoints in random order; and for each new row of pairs, its old place."""
    order = rng.permutation(len(split.pairs))
    pairs = rng.permuted(split.pairs[order], axis=1)
    links = shuffled(split.links, rng)
    return replace(split, links=links, pairs=pairs, labels=split.labels[order]), order


def shuffle_ids(split: Split, rng: np.random.Generator) -> Split:
    """The nodes renumbered at random."""
    ids = rng.permutation(split.node_count)
    return replace(split, links=ids[split.links], pairs=ids[split.pairs])
