"""Start a plain JupyterLab on loopback, and open notebooks in it."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

OFFLINE = [
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


@contextmanager
def jupyterlab(folder):
    """Serve a folder with default settings. Gives a function from a file's name to its address."""
    with tempfile.TemporaryDirectory() as home:
        token = secrets.token_hex()
        places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]
        environment = os.environ | dict.fromkeys(places, home) | {"JUPYTER_TOKEN": token}
        command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", *OFFLINE]
        command += ["--ip=127.0.0.1", "--port=0", "--log-level=ERROR", folder]
        with subprocess.Popen(command, env=environment) as server:
            try:
                url = _address(server, Path(home))
                yield lambda name: f"{url}doc/tree/{name}?token={token}&reset"
            finally:
                server.terminate()


def _address(server, runtime):
    deadline = time.monotonic() + 120
    while server.poll() is None and time.monotonic() < deadline:
        time.sleep(0.2)
        for file in runtime.glob("jpserver-*.json"):
            if (text := file.read_text()).endswith("}"):
                return json.loads(text)["url"]
    raise RuntimeError("JupyterLab did not start")


def open_notebook(tab, address, cells):
    """Wait until all the notebook's ``cells`` are there, with their Markdown and formulas rendered.

    Cells arrive a few at a time, and nothing on the page says how many there will be.
    """
    tab.set_default_timeout(120_000)
    tab.goto(address)
    tab.wait_for_function(
        """(cells) => {
          return document.querySelectorAll(".jp-Notebook .jp-Cell").length === cells
            && !document.querySelector("#jupyterlab-splash")
            && [...document.querySelectorAll(".jp-MarkdownCell")].every((cell) => {
              const text = cell.querySelector(".jp-RenderedMarkdown");
              return text?.firstChild
                && (!text.textContent.includes("$") || text.querySelector("mjx-container"));
            });
        }""",
        arg=cells,
    )
    return tab
