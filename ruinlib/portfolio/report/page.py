"""The report as one page that needs no other file. The template escapes every text that it is given."""

import math
import shlex
from importlib.resources import files
from typing import Any

from . import wording
from .figures import pictures
from .studies import Study


def render_page(study: Study) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        amount=wording.amount, percent=wording.percent, interval=wording.interval, within=wording.within
    )
    environment.tests["finite"] = math.isfinite
    template = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    return template.render(**study.summary, pictures=pictures(study), command=_command(study.summary))


def _command(summary: dict[str, Any]) -> str:
    """The command that gives this report again."""
    parts = ["ruinlib", "report", summary["file"]["name"]]
    for name, value in summary["options"].items():
        if isinstance(value, bool):
            parts.append("--dayfirst" if value else "--monthfirst")
        elif value is not None:
            text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
            parts += ["--" + name.replace("_", "-"), text]
    return shlex.join(parts)
