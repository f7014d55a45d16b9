"""The example notebook, in a real Jupyter kernel."""

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from pypdf import PdfReader
from support import EXAMPLES

NOTEBOOK = EXAMPLES / "notebooks" / "sweep_to_figure.ipynb"


def test_the_notebook_is_valid_and_stores_no_output():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.long
def test_the_notebook_goes_from_a_sweep_to_a_figure(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    sockets = tmp_path_factory.mktemp("ipc") / "k"  # a socket's path must be short
    this_python = KernelSpecManager(kernel_dirs=[])  # and no kernel that the user has installed
    kernel = AsyncKernelManager(kernel_spec_manager=this_python, transport="ipc", ip=str(sockets))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, kernel, timeout=400).execute(cwd=str(tmp_path), cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.get("text", "") for output in outputs)
    assert "of 36 runs won" in printed and "network.latency=3:" in printed
    assert any("Latency [s]" in output.get("data", {}).get("image/svg+xml", "") for output in outputs)
    (sheet,) = PdfReader(tmp_path / "sweeps" / "notebook" / "latency.pdf").pages
    assert "Attackers intercepted" in sheet.extract_text()
