"""What `doctor` has found."""

from collections.abc import Iterable
from dataclasses import asdict

from orchestrator.cli.output import print_json, print_table
from orchestrator.common.text import printable
from orchestrator.sandbox.doctor import Diagnosis


def print_diagnoses(findings: Iterable[Diagnosis], as_json: bool) -> bool:
    """Print each as it comes. Returns whether any backend works."""
    diagnoses = []
    for found in findings:
        diagnoses.append(found)
        if not as_json:
            print(f"{found.backend}: {'works' if found.works else 'cannot be used'}")
            print_table(
                ("", check.limit, "holds", check.how)
                if check.holds
                else ("", check.limit, "FAILS", check.observed)
                for check in found.checks
            )
            if found.containers:
                print(f"  Containers: {printable(found.containers)}.")
            print(f"  {printable(found.advice)}\n" if found.advice else "", flush=True)
    works = any(found.works for found in diagnoses)
    if as_json:
        print_json({"works": works, "backends": [asdict(found) for found in diagnoses]})
    return works
