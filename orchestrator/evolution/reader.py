"""Reads a run's store, also while another process writes to it."""

import json
import re
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from threading import RLock
from typing import Any, Self

from orchestrator.common.errors import InputError, require
from orchestrator.common.files import is_locked
from orchestrator.common.sqlite import connect, format_of
from orchestrator.evolution.admission import ACCEPTED
from orchestrator.evolution.holdout_scores import HeldOut, compare, subject_of
from orchestrator.evolution.population import Program
from orchestrator.evolution.race import Race
from orchestrator.evolution.records import (
    Best,
    Candidate,
    Comparison,
    Details,
    Lineage,
    State,
    Summary,
)
from orchestrator.proposers.base import Usage
from orchestrator.proposers.ideas import idea_of
from orchestrator.tasks.base import CaseResult, highest_figures

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"AntE", "big")
DATABASE, LOCK, BEST_PROGRAM = "run.db", "run.lock", "best.py"
_CANDIDATES = (
    "SELECT *, coalesce(rating, score) AS rated FROM candidates LEFT JOIN races USING (id)"
)
_TOKENS = ("input_tokens", "cached_tokens", "output_tokens", "thinking_tokens")


class RunReader:
    """Raises `InputError` for a folder that holds no run, a damaged one, or a newer format."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        require((self.folder / DATABASE).is_file(), f"{folder} holds no run: it has no {DATABASE}")
        self._connect(read_only=True)
        self._require_run()
        self._stand_in_for_newer_tables()

    @classmethod
    def exists(cls, folder: Path) -> bool:
        """Whether `folder` holds a run that can be read."""
        try:
            cls(folder).close()
        except InputError:
            return False
        return True

    @property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self._run()["settings"]))

    def summary(self) -> Summary:
        with self.snapshot():
            run, outcomes, usage = self._run(), self.outcomes(), self.usage_by_model().values()
            best = self.best()
            holdout, comparisons = self.fact("holdout"), self._comparisons(best)
        state, reason = self._state(run)
        rejected = {key: count for key, count in outcomes.items() if key not in (ACCEPTED, None)}
        judged = outcomes.total() - outcomes[None]
        costs = [each.cost_usd for each in usage if each.cost_usd is not None]
        return Summary(
            state=state,
            reason=reason,
            task=run["task"],
            proposer=run["proposer"],
            accepted=outcomes[ACCEPTED] + (best is not None),
            proposed=outcomes.total(),
            rejected={str(key): count for key, count in rejected.items()},
            acceptance_rate=outcomes[ACCEPTED] / judged if judged else 0.0,
            cost_usd=sum(costs, 0.0) if len(costs) == len(usage) else None,
            estimated_cost_usd=self.estimated_cost(with_those_in_flight=state != "running"),
            best=best,
            holdout=holdout or "",
            comparisons=comparisons,
            **{kind: sum(getattr(each, kind) for each in usage) for kind in _TOKENS},
        )

    def outcomes(self) -> Counter[str | None]:
        """Proposals by outcome; None counts those that wait to be judged."""
        query = "SELECT outcome, count(*) FROM candidates WHERE id > 0 GROUP BY 1 ORDER BY 2 DESC"
        return Counter({row[0]: row[1] for row in self._query(query)})

    def usage_by_model(self, *, known_costs_only: bool = False) -> dict[str, Usage]:
        """A model's cost is None if that of any reply is, unless `known_costs_only`."""
        rows = self._query(
            f"SELECT model, {', '.join(f'sum({kind}) AS {kind}' for kind in _TOKENS)}, "
            "CASE WHEN ? OR count(cost_usd) = count(*) THEN sum(cost_usd) END AS cost_usd "
            "FROM candidates WHERE id > 0 GROUP BY model",
            known_costs_only,
        )
        return {row["model"]: _usage(row) for row in rows}

    def estimated_cost(self, *, with_those_in_flight: bool) -> float:
        """What was reserved for requests that may have been billed, and brought no candidate."""
        query = "SELECT total(cost_usd) FROM reservations WHERE is_given_up OR ?"
        return float(self._query(query, with_those_in_flight)[0][0])

    def best(self) -> Best | None:
        """The program with the highest rating, and of equals the earliest."""
        query = f"{_CANDIDATES} WHERE outcome = ? ORDER BY rated DESC, program_index LIMIT 1"
        for leader in map(_candidate, self._query(query, ACCEPTED)):
            index, details = leader.index or 0, self.details(leader.id)
            figures = highest_figures(details.cases)
            held_out = self.held_out(subject_of(index)) or HeldOut((), ())
            estimate = held_out.estimate
            return Best(
                index=index,
                score=leader.score or 0.0,
                validation_score=leader.validation_score,
                features=figures.get("features"),
                figures=figures,
                rating=leader.rating or 0.0,
                idea=idea_of(details.reply),
                holdout_score=estimate.mean if estimate else None,
                holdout_interval=estimate.interval if estimate else None,
                suspect=bool(held_out.suspicion),
                suspect_reason=held_out.suspicion,
            )
        return None

    def champion(self) -> Race | None:
        """Return the race of the best program, if the run races."""
        order = "rating DESC, json_array_length(rounds) DESC"
        for rating, rounds in self._query(
            f"SELECT rating, rounds FROM races ORDER BY {order} LIMIT 1"
        ):
            return Race(rating, json.loads(rounds))
        return None

    def held_out(self, subject: str) -> HeldOut | None:
        for row in self._query("SELECT * FROM holdouts WHERE subject = ?", subject):
            return HeldOut(json.loads(row["draws"]), json.loads(row["samples"]), row["suspicion"])
        return None

    def baselines(self) -> dict[str, HeldOut]:
        """The hold-out results of the initial program and of the references."""
        query = "SELECT subject FROM holdouts WHERE subject NOT GLOB '[0-9]*' ORDER BY rowid DESC"
        return {name: it for (name,) in self._query(query) if (it := self.held_out(name))}

    def fact(self, name: str) -> str | None:
        rows = self._query("SELECT value FROM facts WHERE name = ?", name)
        return str(rows[0][0]) if rows else None

    def best_source(self) -> str:
        if (best := self.best()) is None:
            raise InputError(f"{self.folder} has no accepted program yet")
        return self.program_details(best.index).source or ""

    def candidates(self) -> list[Candidate]:
        return [_candidate(row) for row in self._query(f"{_CANDIDATES} ORDER BY id")]

    def latest(self, count: int) -> list[Candidate]:
        """The last proposals, the latest first."""
        query = f"{_CANDIDATES} WHERE id > 0 ORDER BY id DESC LIMIT ?"
        return [_candidate(row) for row in self._query(query, count)]

    def candidate(self, candidate_id: int) -> Candidate:
        return self._one("id", candidate_id, "candidate")

    def program(self, index: int) -> Candidate:
        """The candidate that was accepted as number `index`."""
        return self._one("program_index", index, "accepted program")

    def programs(self) -> list[Program]:
        columns = "program_index, rated, island, behaviour, score"
        query = f"SELECT {columns} FROM ({_CANDIDATES}) WHERE outcome = ? ORDER BY 1"
        return [Program(*row) for row in self._query(query, ACCEPTED)]

    def details(self, candidate_id: int) -> Details:
        (row,) = self._query("SELECT * FROM details WHERE id = ?", candidate_id)
        results = tuple(map(CaseResult.from_stored, json.loads(row["cases"])))
        return Details(row["source"], row["prompt"], row["reply"], results)

    def program_details(self, index: int) -> Details:
        return self.details(self.program(index).id)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Reads within it see the run at one moment."""
        with self._guard:
            self._query("SAVEPOINT snapshot")
            try:
                yield
            finally:
                self._query("RELEASE snapshot")

    def close(self) -> None:
        with self._guard:
            self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _comparisons(self, best: Best | None) -> tuple[Comparison, ...]:
        if not best or not (held_out := self.held_out(subject := subject_of(best.index))):
            return ()
        return compare(
            held_out, {name: it for name, it in self.baselines().items() if name != subject}
        )

    def _connect(self, *, read_only: bool) -> None:
        self._guard = RLock()
        with self._explaining_errors():
            self._database = connect(self.folder / DATABASE, read_only=read_only)
        self._database.row_factory = sqlite3.Row

    def _holds_run(self) -> bool:
        """False for an empty database, which is what a crash during creation leaves."""
        path = self.folder / DATABASE
        with self._guard, self._explaining_errors():
            return format_of(self._database, path, "a run store", APPLICATION_ID, FORMAT) > 0

    def _require_run(self) -> None:
        try:
            require(self._holds_run(), f"{self.folder} holds no run: start one with `evolve`")
        except InputError:
            self._database.close()
            raise

    def _stand_in_for_newer_tables(self) -> None:
        if self._query("PRAGMA user_version")[0][0] == 1:
            self._query("PRAGMA temp_store = MEMORY")
            for statement in statements("format_2.sql"):
                self._query(statement.replace("CREATE TABLE", "CREATE TEMP TABLE"))

    def _run(self) -> sqlite3.Row:
        return self._query("SELECT * FROM run")[0]

    def _state(self, run: sqlite3.Row) -> tuple[State, str]:
        if run["state"] == "running" and not self._has_writer():
            run = self._run()  # It may have ended well a moment ago.
            if run["state"] == "running":
                return "interrupted", "its process is gone"
        return run["state"], run["reason"]

    def _has_writer(self) -> bool:
        return is_locked(self.folder / LOCK)

    def _one(self, column: str, number: int, noun: str) -> Candidate:
        fits = 0 <= number < 2**63
        rows = self._query(f"{_CANDIDATES} WHERE {column} = ?", number) if fits else []
        require(rows, f"{self.folder} has no {noun} {number}")
        return _candidate(rows[0])

    def _query(self, sql: str, *parameters: object) -> list[sqlite3.Row]:
        with self._guard, self._explaining_errors():
            return self._database.execute(sql, parameters).fetchall()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            hint = "; is the disk full?" if "I/O" in str(error) else ""
            raise InputError(f"cannot use the run in {self.folder}: {error}{hint}") from None


def statements(name: str) -> list[str]:
    """Return the statements of one of this package's SQL files."""
    return re.split(r";$", files(__package__).joinpath(name).read_text(), flags=re.MULTILINE)


def _usage(row: sqlite3.Row) -> Usage:
    return Usage(**{column: row[column] for column in (*_TOKENS, "cost_usd")})


def _candidate(row: sqlite3.Row) -> Candidate:
    parents = tuple(json.loads(row["parents"]))
    return Candidate(
        id=row["id"],
        lineage=Lineage(row["operator"], parents, row["island"], row["repairs"]),
        model=row["model"],
        usage=_usage(row),
        proposed_at=row["proposed_at"],
        outcome=row["outcome"],
        message=row["message"],
        index=row["program_index"],
        score=row["score"],
        validation_score=row["validation_score"],
        rating=row["rated"],
    )
