"""`antevolve evolve` and `resume`. Each parameter that is a setting has the setting's name."""

from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from typer import Option, Typer

from orchestrator.cli import options

app = Typer()

Programs = Annotated[
    int | None, Option(metavar="M", help="Stop at this many accepted programs.  [default: 1000]")
]
Llm = Annotated[
    Literal["auto", "gemini", "openai", "offline"] | None,
    Option(help="Who proposes. auto: by the key that is set, else offline, which is no model."),
]
Models = Annotated[
    list[str] | None, Option(metavar="NAME[=WEIGHT]", help="A model of the mix. Repeatable.")
]
BaseUrl = Annotated[str | None, Option(metavar="URL", help="The provider's address.")]
Prices = Annotated[
    list[str] | None,
    Option(metavar="NAME=IN/OUT", help="USD a million tokens, where not known. Repeatable."),
]
RequestsPerMinute = Annotated[float | None, Option(metavar="N", help="The most to start.")]
MaxCost = Annotated[float | None, Option(metavar="USD", help="Start no request past this spend.")]
MaxSeconds = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")]
TargetScore = Annotated[float | None, Option(metavar="SCORE", help="Stop at this score.")]
MaxFailures = Annotated[
    int | None, Option(metavar="N", help="Stop after so many rejections in a row.  [default: 50]")
]
Flows = Annotated[int | None, Option(metavar="F", help="Proposals at once.  [default: 10]")]
MetricsPort = Annotated[
    int | None, Option(metavar="P", min=1, max=65535, help="Serve Prometheus metrics on loopback.")
]


@app.command()
def evolve(
    out: Annotated[Path, Option(metavar="RUN", help="A new folder for the run.")],
    programs: Programs = None,
    data: options.Data = None,
    validate: Annotated[
        list[str] | None,
        Option(metavar="SET_OR_PATH", help="Also score each new best on this. Repeatable."),
    ] = None,
    protocol: options.Protocol = None,
    hide: options.Hide = None,
    repeats: options.Repeats = None,
    task: options.TaskFolder = None,
    initial: Annotated[
        str | None, Option(metavar="PROGRAM", help="Start from this file or built-in.")
    ] = None,
    llm: Llm = None,
    model: Models = None,
    base_url: BaseUrl = None,
    temperature: Annotated[float | None, Option(metavar="T", help="Of the model.")] = None,
    thinking: Annotated[
        Literal["minimal", "low", "medium", "high"] | None, Option(help="How hard it thinks.")
    ] = None,
    prompts: Annotated[str | None, Option(metavar="DIR", help="Your own templates.")] = None,
    price: Prices = None,
    requests_per_minute: RequestsPerMinute = None,
    max_cost: MaxCost = None,
    max_seconds: MaxSeconds = None,
    target_score: TargetScore = None,
    max_failures: MaxFailures = None,
    flows: Flows = None,
    islands: Annotated[int | None, Option(metavar="N", help="At first.  [default: 10]")] = None,
    selection: Annotated[
        Literal["top", "random", "initial"] | None,
        Option(help="Where parents come from.  [default: top]"),
    ] = None,
    preset: Annotated[
        Literal["paper"] | None, Option(help="Turn off all that goes beyond the paper.")
    ] = None,
    seed: options.Seed = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    metrics_port: MetricsPort = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Evolve programs for link prediction, or for your own task.

    --config takes these settings and more: see docs/settings.md.
    """
    flags = options.settings_among(locals(), besides=("out", "metrics_port"))
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.cli.summary import print_summary
    from orchestrator.common.config import gather
    from orchestrator.runs.run import Run
    from orchestrator.runs.settings import Settings

    settings = Settings.of(gather(config, flags))
    on_end = partial(print_summary, folder=out, as_json=as_json)
    run_in_foreground(out, partial(Run.create, out, settings), metrics_port, on_end)


@app.command()
def resume(
    run: options.RunFolder,
    programs: Annotated[int | None, Option(metavar="M", help="A new number to stop at.")] = None,
    max_cost: MaxCost = None,
    max_seconds: MaxSeconds = None,
    target_score: TargetScore = None,
    max_failures: MaxFailures = None,
    flows: Flows = None,
    model: Models = None,
    base_url: BaseUrl = None,
    price: Prices = None,
    requests_per_minute: RequestsPerMinute = None,
    data: Annotated[
        list[str] | None, Option(metavar="PATH", help="Where the same data is now. Repeatable.")
    ] = None,
    task: Annotated[Path | None, Option(metavar="DIR", help="Where the same task is now.")] = None,
    sandbox: options.Backend = None,
    timeout: options.Timeout = None,
    memory: options.Memory = None,
    cpus: options.Cpus = None,
    packages: options.Packages = None,
    image: options.Image = None,
    metrics_port: MetricsPort = None,
    config: options.Config = None,
    as_json: options.Json = False,
) -> None:
    """Go on with a run. Flags override its stored settings."""
    flags = options.settings_among(locals(), besides=("run", "metrics_port"))
    from orchestrator.cli.running import run_in_foreground
    from orchestrator.cli.summary import print_summary
    from orchestrator.common.config import gather
    from orchestrator.runs.run import Run

    changes = gather(config, flags)
    on_end = partial(print_summary, folder=run, as_json=as_json)
    run_in_foreground(run, partial(Run.reopen, run, changes), metrics_port, on_end)
