"""The ``list`` command."""

import inspect
import shutil
import textwrap

from jaxopt_hybrid.cli.common import Json, print_json

_HEADINGS = {
    "algorithms": "Algorithms. A name may carry options, as in pso(population=20).",
    "combinators": "Combinators, which join algorithms, as in relay(ga, pso).",
    "local_steps": "Local steps, as in memetic(pso, newton).",
    "suites": "Suites. A member is a problem too, as in hssoga/F8.",
}


def command(as_json: Json = False) -> None:
    """List the algorithms, the ways to join them, the suites and the test functions."""
    from jaxopt_hybrid import registry
    from jaxopt_hybrid.core.algorithm import Algorithm
    from jaxopt_hybrid.problems import catalogue, functions

    sections: dict[str, dict[str, str]] = {name: {} for name in _HEADINGS}
    plain = registry.algorithm_names()
    for name, kind in sorted(registry.CLASSES.items()):
        other = "combinators" if issubclass(kind, Algorithm) else "local_steps"
        title = (inspect.getdoc(kind) or "").partition("\n")[0]
        sections["algorithms" if name in plain else other][name] = title
    sections["suites"] = {n: catalogue.load_suite(n).title for n in sorted(catalogue.suite_names())}
    if as_json:
        print_json({**sections, "problems": catalogue.problem_names()})
        return
    width = max(60, shutil.get_terminal_size((100, 0)).columns)
    indent = 4 + max(len(name) for entries in sections.values() for name in entries)
    for section, entries in sections.items():
        print(_HEADINGS[section])
        for name, title in entries.items():
            line = f"  {name}".ljust(indent) + title.rstrip(".")
            print(textwrap.fill(line, width, subsequent_indent=" " * indent))
        print()
    print("Functions")
    print(textwrap.fill("  " + ", ".join(functions.FUNCTIONS), width, subsequent_indent="  "))
