"""The live line holds only figures that are known."""

from orchestrator.cli.progress import known_figures
from orchestrator.evolution.admission import Verdict
from orchestrator.evolution.holdout_scores import HeldOut
from orchestrator.evolution.writer import RunWriter
from tests.support.stored_runs import TASK, accepted, add


def test_each_figure_appears_once_it_is_known(tmp_path):
    with RunWriter.create(tmp_path, {}, TASK, "a proposer") as store:
        assert known_figures(store.summary(), None) == {}

        store.add_verdict(0, accepted(0.5), index=0)
        add(store, None)
        assert known_figures(store.summary(), None) == {"best": "0.5000", "spent": "$0.0100"}

        add(store, 0.7), add(store, Verdict("lint"))
        store.set_held_out("1", HeldOut([{}], [0.6], "it may carry the answers"))
        assert known_figures(store.summary(), 0.2) == {
            "best": "0.7000",
            "holdout": "0.6000 (suspect)",
            "rejected": 1,
            "acceptance": "50%",
            "spent": "$0.0300",
            "left": "0:00:00",
        }
