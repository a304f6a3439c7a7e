"""The report as stored: strict JSON, in files that a failure leaves as they were."""

import json
import math
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

# Within a version, fields are only ever added. The manual lists them, and a stored report pins them.
FORMAT_VERSION = 1


def as_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no infinity and no NaN; they become the text that Python and JavaScript read, and null."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value.isoformat() if isinstance(value, date) else value


def write_together(folder: Path, texts: Mapping[str, str]) -> None:
    """Write every file in full before any takes the place of an earlier one."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".{name}.{os.getpid()}" for name in texts}
    try:
        for name, draft in drafts.items():
            draft.write_text(texts[name], encoding="utf-8", errors="replace")  # a file's name may be no text
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
