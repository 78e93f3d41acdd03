"""The viewer in JupyterLab."""

import json
import os
import secrets
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from urllib.parse import urlsplit

import pytest

from tests.support.toolchain import ROOT, unavailable

CELL = "import nsvindex\nnsvindex.Series([3, 9, 4]).view()"


@contextmanager
def jupyter_lab(folder):
    """Gives the address of its notebook. All that it writes stays in `folder`."""
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "source": CELL}
    notebook = {
        "cells": [cell | {"outputs": [], "execution_count": None}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    (folder / "a.ipynb").write_text(json.dumps(notebook))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    words = [sys.executable, "-m", "jupyterlab", "--allow-root", "--no-browser", f"--port={port}"]
    words += ["--ip=127.0.0.1", "--port-retries=0", "--expose-app-in-browser"]
    words += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    words += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {"JUPYTER_TOKEN": token, "PYTHONPATH": str(ROOT)}
    environment |= dict.fromkeys(homes, str(folder / "home"))
    with subprocess.Popen(words, cwd=folder, env=environment, stderr=subprocess.PIPE) as lab:
        try:
            assert any(b"is running at" in line for line in lab.stderr)
            yield f"http://127.0.0.1:{port}/lab/tree/a.ipynb?token={token}"
        finally:
            lab.terminate()
            lab.communicate()


def test_a_cell_that_is_run_again_replaces_its_viewer(open_tab, tmp_path):
    if not find_spec("jupyterlab"):
        unavailable("jupyterlab is not installed")
    with jupyter_lab(tmp_path) as url:
        tab, ports = open_tab(url, is_viewer=False), []
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        tab.until(lambda: tab.ask(f"{kernel}?.connectionStatus") == "connected")
        for _ in range(2):
            tab.ask("jupyterapp.commands.execute('notebook:run-all-cells')")
            frame = tab.until(lambda: tab.ask("document.querySelector('.jp-OutputArea iframe')"))
            ports.append(urlsplit(frame.get_attribute("src")).port)
            tab.driver.switch_to.frame(frame)
            tab.wait_for_viewer()
            assert tab.text("max 0") == "max 9 in row 1"
            tab.driver.switch_to.default_content()
        if ports[0] != ports[1]:
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", ports[0]))
