"""altlib as a user installs it: away from the checkout, with only its declared dependencies."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
TOOLCHAIN = {"jupyter-book", "sphinx", "jupyterlab", "ipython", "nbval", "pytest", "dask", "ruff"}
LOAD_EVERY_DATASET = """
import importlib, pkgutil, sys
import altlib
from altlib import datasets

assert "matplotlib" not in sys.modules
for module in pkgutil.walk_packages(altlib.__path__, "altlib."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
for name in sys.argv[1:]:
    assert getattr(datasets, name)().failures > 0
print(datasets.path("flood"))
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    return wheel


def git_url(folder):
    """A repository of the files as they are now, so that uncommitted work is tested too."""
    for name in ("altlib", "data"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", *identity, "commit", "--no-gpg-sign", "--message", "Snapshot", cwd=folder)
    return f"git+{folder.as_uri()}"


def dependencies(site):
    """Every package that installing altlib with no extras would bring."""
    (altlib,) = metadata.distributions(name="altlib", path=[str(site)])
    found, waiting = {}, [(altlib, "")]
    while waiting:
        package, extra = waiting.pop()
        for need in map(Requirement, package.requires or []):
            name = canonicalize_name(need.name)
            if name not in found and (not need.marker or need.marker.evaluate({"extra": extra})):
                found[name] = metadata.distribution(name)
                waiting += [(found[name], wanted) for wanted in ("", *need.extras)]
    return found


@pytest.fixture(scope="module", params=[built_wheel, git_url])
def site(request, tmp_path_factory):
    """A folder of altlib and its dependencies, which are linked so that no network is needed."""
    source = request.param(tmp_path_factory.mktemp("source"))
    site = tmp_path_factory.mktemp("site").resolve()
    offline = ("--no-index", "--no-deps", "--no-build-isolation")
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, source)
    for package in dependencies(site).values():
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(package.locate_file(top))
    return site


def python(site, folder, code, *arguments):
    # -S hides this environment's own packages, the editable altlib among them.
    environment = os.environ | {"PYTHONPATH": str(site), "MPLBACKEND": "agg"}
    return run(sys.executable, "-S", "-c", code, *arguments, cwd=folder, env=environment)


def test_every_module_imports_and_every_dataset_loads(site, tmp_path):
    names = [file.stem for file in ROOT.glob("data/*.csv")]
    printed = python(site, tmp_path, LOAD_EVERY_DATASET, *names)
    assert Path(printed.strip()).is_relative_to(site)


def test_the_readme_example_runs(site, tmp_path):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    python(site, tmp_path, re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1])


def test_the_package_and_its_metadata_agree_on_the_version(site, tmp_path):
    (installed,) = metadata.distributions(name="altlib", path=[str(site)])
    printed = python(site, tmp_path, "import altlib; print(altlib.__version__)")
    assert printed.strip() == installed.version


def test_a_study_is_stored_in_the_working_folder(site, tmp_path):
    shutil.copy(ROOT / "tests/studies/format_1/definitions.py", tmp_path)
    code = "from definitions import *; alt.store_study(plain, workers=1); alt.study_results(plain)"
    python(site, tmp_path, code)
    assert (tmp_path / "data/studies/plain.csv").exists()
    assert not list((site / "altlib").rglob("plain.*"))


def test_the_library_does_not_bring_the_toolchain(site):
    brought = dependencies(site).keys()
    assert {"numpy", "scipy"} <= brought
    assert not TOOLCHAIN & brought
