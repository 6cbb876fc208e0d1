"""What the commands share: options, lists of names, and output."""

import json
import math
import re
from typing import Annotated, Any

import typer

Seed = Annotated[int, typer.Option(help="Run i depends on the seed and on i alone.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def split_names(text: str) -> list[str]:
    """Split a list at the commas that are outside brackets."""
    names, depth = [""], 0
    for piece in re.split(r"([(),])", text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += piece
    return [name.strip() for name in names if name.strip()]


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Print strict JSON: arrays become lists, and numbers that are not finite become null."""
    print(json.dumps(_plain(value)))
