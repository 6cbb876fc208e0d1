"""The ``study`` command."""

from typing import Annotated

import typer

from jaxopt_hybrid.cli.common import Json, Seed, print_json, split_names


def command(
    algorithms: Annotated[
        str, typer.Option(help="Names, with commas between.")
    ] = "hssoga,sso,ga,pso",
    suite: Annotated[str | None, typer.Option(help="A suite. By default hssoga.")] = None,
    problems: Annotated[str | None, typer.Option(help="Problems, in place of a suite.")] = None,
    dim: Annotated[int | None, typer.Option(help="The number of variables.")] = None,
    runs: Annotated[int, typer.Option(help="Runs of each algorithm on each problem.")] = 30,
    seed: Seed = 0,
    max_evals: Annotated[int | None, typer.Option(help="Evaluations of each run.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Steps of each run.")] = None,
    as_json: Json = False,
) -> None:
    """Run algorithms on test problems, and print the table of results."""
    import jaxopt_hybrid as jh

    if problems is None:
        chosen = jh.suite(suite or "hssoga", dim)
    else:
        chosen = [jh.problem(f"{suite}/{n}" if suite else n, dim) for n in split_names(problems)]
    result = jh.study(
        split_names(algorithms),
        chosen,
        runs=runs,
        seed=seed,
        max_evals=max_evals,
        iterations=iterations,
    )
    if as_json:
        print_json(result.summary().reset_index().to_dict("records"))
    else:
        print(result.summary().to_string(float_format="{:.4g}".format))
