"""Execute one notebook with papermill, and leave no trace in it of when or where that was."""

import logging
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from ..resources import IN_CHECKOUT, ROOT
from .errors import BookError

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"},
}


def execute(notebook: NotebookNode, name: str, parameters: dict[str, Any] | None = None) -> NotebookNode:
    """A copy of `notebook` with fresh outputs. `name` is for the message if a cell fails."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="ruinlib-") as scratch:
        source = Path(scratch, "chapter.ipynb")
        nbformat.write(tidy(notebook), source)
        try:
            executed = papermill.execute_notebook(
                source,
                None,
                parameters=parameters,
                progress_bar=False,
                request_save_on_cell_execute=False,
                start_timeout=300,
                kernel_manager_class=_own_kernel(scratch),
            )
        except papermill.PapermillExecutionError as error:
            reason = " ".join(re.sub(r"\x1b\[[\d;]*m", "", error.evalue).split())
            cause = reason if error.ename == "ModelError" else f"{error.ename}: {reason}"
            raise BookError(f"{name} stopped in code cell {error.exec_count}: {cause}") from error
        except DeadKernelError as error:
            raise BookError(f"{name} stopped: its Python process died, perhaps out of memory.") from error
    return tidy(executed)


def tidy(notebook: NotebookNode) -> NotebookNode:
    """The notebook without timestamps, paths, versions or random identifiers."""
    cells = []
    for position, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cells.append({**cell, "id": f"cell-{position}", "metadata": {"tags": tags} if tags else {}})
        if cell.cell_type == "code":
            cells[-1]["outputs"] = _joined_streams(cell.outputs)
    return nbformat.from_dict({"cells": cells, "metadata": _METADATA, "nbformat": 4, "nbformat_minor": 5})


def child_environment() -> dict[str, str]:
    """The environment in which another process imports this very copy of ruinlib."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    if IN_CHECKOUT:
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return environment


def _joined_streams(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces whose boundaries depend on timing."""
    joined: list[Any] = []
    for output in outputs:
        if output.output_type == "stream" and joined and joined[-1].get("name") == output.name:
            joined[-1] = {**joined[-1], "text": joined[-1]["text"] + output.text}
        else:
            joined.append(output)
    return joined


def _own_kernel(scratch: str) -> type[AsyncKernelManager]:
    """A kernel on this interpreter, whichever "python3" the user has registered, that works in `scratch`."""

    class OwnKernel(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            self.connection_file = os.path.join(scratch, "kernel.json")
            if os.name == "posix" and len(scratch) < 80:  # no race for ports; a socket's path must be short
                self.transport, self.ip = "ipc", os.path.join(scratch, "kernel")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            environment = child_environment() | {"IPYTHONDIR": os.path.join(scratch, "ipython")}
            await super().start_kernel(**options | {"cwd": scratch, "env": environment})

    return OwnKernel
