"""The ``list`` command."""

import inspect
import textwrap

from jaxopt_hybrid.cli.common import Json, print_json


def command(as_json: Json = False) -> None:
    """List the algorithms, the ways to join them, the suites and the test functions."""
    from jaxopt_hybrid import registry
    from jaxopt_hybrid.problems import catalogue, functions

    titles = {n: (inspect.getdoc(c) or "").split("\n")[0] for n, c in registry.CLASSES.items()}
    plain = registry.algorithm_names()
    sections = {
        "algorithms": {name: titles[name] for name in plain},
        "combinators": {name: title for name, title in titles.items() if name not in plain},
        "suites": {name: catalogue.load_suite(name).title for name in catalogue.suite_names()},
    }
    if as_json:
        print_json({**sections, "problems": catalogue.problem_names()})
        return
    for heading, entries in sections.items():
        print(heading.capitalize())
        for name, title in entries.items():
            print(f"  {name:<15}{title}")
        print()
    print("Functions\n  " + "\n  ".join(textwrap.wrap(", ".join(functions.FUNCTIONS), 90)))
    print("\nA suite's member is a problem too, as in hssoga/F8.")
