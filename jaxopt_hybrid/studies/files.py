"""Files that appear whole or not at all, under names that are safe on any system."""

import contextlib
import hashlib
import json
import os
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any


def digest(value: Any) -> str:
    """Return the SHA-256 of a value's JSON, with sorted keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def stem(label: str) -> str:
    """Return what stands for a label in file names: its letters and digits, and a hash of it."""
    letters = re.sub(r"[^a-z0-9]+", "_", label.lower())[:40].strip("_")
    return f"{letters or 'x'}-{digest(label)[:10]}"


def publish(path: Path, write: Callable[[IO[bytes]], object], *, replace: bool = False) -> None:
    """Write a file atomically. Unless `replace` is set, one that is already there stays."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(draft, "xb") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        if not replace:
            # A link, unlike a rename, fails if another process came first. FAT and cloud drives
            # have no links, and get the rename.
            with contextlib.suppress(OSError):
                os.link(draft, path)
        if replace or not path.exists():
            os.replace(draft, path)
    except OSError as error:
        raise OSError(
            error.errno,
            f"cannot write {path}: {error.strerror or error}. What was saved is intact, and the "
            "same call will go on from there",
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def publish_json(path: Path, value: Any, *, replace: bool = False) -> None:
    """Write strict JSON as `publish` does."""
    text = json.dumps(value, indent=1, allow_nan=False) + "\n"
    publish(path, lambda file: file.write(text.encode()), replace=replace)
