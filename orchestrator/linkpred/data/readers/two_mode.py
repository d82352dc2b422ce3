"""Finds the two kinds of node in a network whose file does not declare them."""

from collections.abc import Sequence

import numpy as np

from orchestrator.common.errors import require
from orchestrator.linkpred.data.readers.listing import Listing

_FEWEST_WITNESSES = 3
"""So many nodes of each kind must have several links, or the pattern may be chance."""


def separate_kinds(
    listing: Listing, is_two_mode: bool | None, kinds: Sequence[object] = ()
) -> None:
    """Put the nodes of one kind first, if the network is two-mode. None leaves that to the links.

    `kinds` may give each node's kind. Otherwise the sources are one kind and the targets the other.
    """
    if listing.first_kind is not None or is_two_mode is False:
        return
    as_source, as_target = (np.bincount(end, minlength=len(listing.ids)) for end in listing.ends.T)
    if len(set(map(str, kinds))) == 2:
        is_first, is_evident = np.array([kind == kinds[0] for kind in kinds]), True
    else:
        is_first = as_source > 0
        witnesses = min((as_source > 1).sum(), (as_target > 1).sum())
        is_evident = witnesses >= _FEWEST_WITNESSES and bool((as_source + as_target).all())
    links_cross = (is_first[listing.ends].sum(axis=1) == 1).all()
    require(links_cross or not is_two_mode, "it is not two-mode: some sources are targets too")
    if not links_cross or not (is_two_mode or is_evident):
        return
    order = np.argsort(~is_first, kind="stable")
    listing.ids = [listing.ids[node] for node in order]
    listing.labels = [listing.labels[node] for node in order] if listing.labels else ()
    listing.ends, listing.first_kind = np.argsort(order)[listing.ends], int(is_first.sum())
    if not is_two_mode:
        listing.notes.append("no link stays within a kind (see --no-bipartite)")
