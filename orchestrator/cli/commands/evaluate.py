"""`antevolve evaluate`."""

from typer import Typer

from orchestrator.cli import options
from orchestrator.cli.output import exit_for, note, print_json, print_table

app = Typer()


@app.command()
def evaluate(
    program: options.Program,
    data: options.Data = None,
    protocol: options.Protocol = None,
    hide: options.Hide = None,
    repeats: options.Repeats = None,
    task: options.TaskFolder = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Score one program, as a run would."""
    flags = options.settings_among(locals(), besides=("program",))
    from orchestrator import api
    from orchestrator.common.config import gather

    result = api.evaluate(program, **gather(config, flags))
    if as_json:
        print_json(result.to_json())
    else:
        rows = [(case.name, case.status, case.score, case.seconds) for case in result.cases]
        rows.append(("mean", result.status, result.score, sum(row[3] for row in rows)))
        print_table(
            [
                (name, status if score is None else f"{score:.6g}", f"{seconds:.2f}")
                for name, status, score, seconds in rows
            ],
            header=("case", "score", "seconds"),
        )
        if result.message:
            note(result.message)
    exit_for(result.status, result.message)
