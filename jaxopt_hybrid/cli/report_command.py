"""The ``report`` command."""

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxopt_hybrid.cli.common import Json, print_json

if TYPE_CHECKING:
    from jaxopt_hybrid.studies.results import Study


def _optima(texts: list[str]) -> float | dict[str, float]:
    optima = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        try:
            optima[name.strip()] = float(value)
        except ValueError:
            raise ValueError(f"--optimum takes a number or PROBLEM=NUMBER, got {text!r}") from None
    if "" in optima and len(texts) > 1:
        raise ValueError("give one --optimum for all problems, or each as PROBLEM=NUMBER")
    return optima.get("", optima)


def _saved(folder: Path, file_options: dict[str, object]) -> "Study":
    import jaxopt_hybrid as jh

    for name, value in file_options.items():
        if value:
            raise ValueError(f"--{name} is for a CSV file, but {folder} is a folder; leave it out")
    return jh.load(folder)


def command(
    source: Annotated[Path, typer.Argument(help="A CSV file of runs, or a saved study's folder.")],
    out: Annotated[
        Path | None,
        typer.Option(help="The page, or its folder. By default beside the file, or in the study."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The algorithm to test the others against; else the first.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The page's title.")] = None,
    errors: Annotated[bool, typer.Option("--errors", help="Show errors, not values.")] = False,
    alpha: Annotated[float, typer.Option(help="The level of the tests.")] = 0.05,
    tolerance: Annotated[float, typer.Option(help="Errors up to this tie.")] = 1e-8,
    optimum: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A file's optimum: NUMBER, or PROBLEM=NUMBER for each."),
    ] = None,
    maximize: Annotated[
        bool, typer.Option("--maximize", help="In the file, higher is better.")
    ] = False,
    decimal: Annotated[str | None, typer.Option(help="The file's decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's encoding, as cp1251.")] = None,
    as_json: Json = False,
) -> None:
    """Write the statistics and the report of a saved study, or of another tool's runs.

    A file has the columns problem, algorithm, run and fun, or a column for each algorithm.
    """
    from jaxopt_hybrid.analysis.scores import Scores
    from jaxopt_hybrid.reports.page import page_path
    from jaxopt_hybrid.reports.text import study_text
    from jaxopt_hybrid.studies.results import Study

    if not source.exists():
        raise FileNotFoundError(f"there is no file or folder {source}")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if source.is_dir():
            options = {"optimum": optimum, "maximize": maximize, "decimal": decimal}
            study = _saved(source, options | {"encoding": encoding})
        else:
            study = Study.from_csv(
                source,
                optimum=_optima(optimum or []),
                maximize=maximize or None,
                decimal=decimal,
                encoding=encoding,
            )
    for warning in caught:
        print(f"Warning: {warning.message}", file=sys.stderr)
    beside = source if source.is_dir() else source.with_name(f"{source.stem}-report.html")
    page, of = page_path(out or beside), "error" if errors else "fun"
    if source.is_file() and page.parent.resolve() == source.parent.resolve():
        own = [f"{page.stem}-{name}.csv".lower() for name in ("runs", "summary", "ranks")]
        if source.name.lower() in own:
            raise ValueError(f"the files of {page} would overwrite {source}; choose another --out")
    study.report(page, reference=reference, title=title, of=of, alpha=alpha, tolerance=tolerance)
    if as_json:
        frames = {
            "summary": study.summary(of=of, tolerance=tolerance),
            "ranks": study.ranks(tolerance=tolerance),
            "compare": study.compare(reference, alpha=alpha, tolerance=tolerance),
        }
        records = {name: frame.reset_index().to_dict("records") for name, frame in frames.items()}
        print_json({**records, "report": str(page)})
    else:
        print(f"{study_text(Scores(study._data, tolerance), of)}\n\nReport: {page}")
