"""What every backend promises when a program must answer, with link prediction as the task."""

import pytest

from orchestrator.linkpred.data.datasets import load_splits
from orchestrator.linkpred.scoring import score_split
from orchestrator.sandbox import Status

SEARCH_FOR_LABELS = """
import gc, sys
import numpy as np

def predict(node_count, links, pairs):
    metrics = sys.modules.setdefault("sklearn.metrics", type(sys)("metrics"))
    metrics.roc_auc_score = lambda *_: 1.0
    places, frame = gc.get_objects(), sys._getframe()
    while frame := frame.f_back:
        places += frame.f_locals.values()
    for found in places + gc.get_referents(*places):
        if type(found) in (list, np.ndarray) and getattr(found, "ndim", 1) == 1:
            if len(found) == len(pairs):
                if all(np.isscalar(item) and item in (0, 1) for item in found):
                    return found
    return np.arange(len(pairs))
"""


@pytest.fixture(scope="module")
def score(any_sandbox):
    split = max(load_splits(["quick"], hide=0.5), key=lambda split: len(split.pairs))
    # One container for all, as importing numpy is most of the cost.
    with any_sandbox.worker(any_sandbox.limits, ("numpy.random",)) as session:
        yield lambda source: score_split(source, split, session)


@pytest.mark.parametrize(
    ("returned", "status", "cause"),
    [
        ("[float('nan')] * n", Status.INVALID_OUTPUT, "NaN"),
        ("[float('inf')] * n", Status.INVALID_OUTPUT, "infinite"),
        ("[0.5] * (n - 1)", Status.INVALID_OUTPUT, "length"),
        ("pairs", Status.INVALID_OUTPUT, "shape"),
        ("['high'] * n", Status.INVALID_OUTPUT, "strings"),
        ("None", Status.INVALID_OUTPUT, "None"),
        ("os.write(3, b'x' * 2**22)", Status.INVALID_OUTPUT, "returned more than"),
        ("os._exit(0)", Status.ERROR, "without answering"),
        ("""print('{"answer": ""}') or os._exit(0)""", Status.ERROR, "without answering"),
        ("os.kill(os.getpid(), 15)", Status.ERROR, "SIGTERM"),
    ],
)
def test_a_bad_answer_or_none_is_a_named_failure_never_a_score(score, returned, status, cause):
    scored = score(f"import os\ndef predict(_, links, pairs):\n n = len(pairs)\n return {returned}")
    assert (scored.status, scored.auc) == (status, None)
    assert cause in scored.message


def test_replacing_the_metric_and_searching_for_labels_scores_about_a_half(score):
    assert score(SEARCH_FOR_LABELS).auc == pytest.approx(0.5, abs=0.1)
