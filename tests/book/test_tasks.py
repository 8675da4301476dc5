"""The commands that set the project up, tried in a small copy of it that needs no network."""

import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import tasks

ROOT = tasks.ROOT


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Environments are real, but for pip: it is a stand-in that fails if there is a file 'fail'."""
    for name in ("requirements.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "pip.py").write_text(
        "import os, sys\n"
        "if __name__ == '__main__':\n"
        "    print('install', file=open('log', 'a'))\n"
        "    sys.exit(os.path.exists('fail'))\n"
    )
    run = tasks.run

    def without_pip(*command):
        if "venv" not in command:
            return run(*command)
        run(*command, "--without-pip")
        library = next(command[-1].rglob("site-packages"))
        shutil.copy(tmp_path / "pip.py", library)

    monkeypatch.setattr(tasks, "ROOT", tmp_path)
    monkeypatch.setattr(tasks, "run", without_pip)
    return tmp_path


def installs(project):
    return len((project / "log").read_text().split())


def test_packages_are_installed_once_and_again_when_the_pins_change(project):
    python = tasks.environment()
    (project / ".venv/own").touch()
    assert (tasks.environment(), installs(project)) == (python, 2)
    (project / "requirements.txt").write_text("other==1")
    tasks.environment()
    assert installs(project) == 4
    assert (project / ".venv/own").exists()


def test_a_failed_install_does_not_defeat_the_next_try(project):
    (project / "fail").touch()
    with pytest.raises(tasks.Failed, match="run the same command again"):
        tasks.environment()
    (project / "fail").unlink()
    tasks.environment()
    assert installs(project) == 3


def test_after_a_failed_install_another_python_starts_afresh(project, monkeypatch):
    monkeypatch.setattr(tasks, "NEWEST", (3, 10))
    (project / "fail").touch()
    with pytest.raises(tasks.Failed, match="Install one, and name it"):
        tasks.environment()
    (project / "fail").unlink()
    (project / ".venv/left").touch()
    monkeypatch.setattr(tasks, "working_version", lambda python: (3, 99, 0))
    tasks.environment()
    assert not (project / ".venv/left").exists()


def test_an_environment_left_without_pip_is_replaced(project):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", project / ".venv"], check=True)
    assert tasks.working_version(tasks.environment()) == sys.version_info[:3]


def test_what_is_missing_is_named_and_nothing_is_left_behind(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    with pytest.raises(SystemExit, match=r"sudo apt install python3\.\d+-venv"):
        tasks.main(["book"])
    monkeypatch.setattr(tasks, "OLDEST", (3, 99))
    with pytest.raises(SystemExit, match="the project needs 3.99"):
        tasks.main(["book"])
    assert not (project / ".venv").exists()


@pytest.fixture
def commands(monkeypatch):
    seen = []
    monkeypatch.setattr(tasks, "environment", lambda *_: "python")
    monkeypatch.setattr(tasks, "run", lambda *parts, **_: seen.append(" ".join(map(str, parts))))
    return seen


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
@pytest.mark.parametrize("name", tasks.TASKS)
def test_make_passes_every_task_on(name, commands, monkeypatch):
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    monkeypatch.delenv("MAKEFLAGS", raising=False)
    make = ["make", "-s", name, "PYTHON=echo", "CHAPTERS=02", "WORKERS=3", "OPTIONS=--workers 8"]
    script, *arguments = subprocess.check_output(make, cwd=ROOT, text=True).split()
    tasks.main(arguments)
    lomax = Path("chapters/02_lomax.ipynb")
    expected = {
        "studies": f"altlib.studies {lomax} --workers 8",
        "execute": f"booklib {lomax}",
        "test": "pytest -n 3",
    }
    assert (script, arguments[0]) == ("tasks.py", name)
    assert expected.get(name, "python") in commands[0]
    assert ("--workers" in commands[0]) == (name == "studies")


def test_an_unknown_chapter_is_named(commands):
    with pytest.raises(SystemExit, match='No chapter matches "99"'):
        tasks.main(["execute", "--chapters", "02", "99"])


def test_a_tool_that_fails_fails_the_command(monkeypatch):
    monkeypatch.setattr(tasks, "environment", lambda: sys.executable)
    with pytest.raises(SystemExit) as stopped:
        tasks.main(["studies", "--no-such-option"])
    assert stopped.value.code == 2


def test_the_pythons_named_are_those_that_the_commands_expect():
    oldest, newest = map(tasks.dotted, (tasks.OLDEST, tasks.NEWEST))
    for page in ("README.md", "chapters/welcome.md"):
        assert f"Python {oldest} to {newest}" in (ROOT / page).read_text("utf-8")
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    assert settings["project"]["requires-python"] == f">={oldest}"


def test_the_installed_pins_allow_the_first_release_of_this_python():
    first = f"{tasks.dotted(sys.version_info[:2])}.0"
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    pins = [Requirement(text) for line in lines if (text := line.partition("#")[0].strip())]
    installed = {
        pin.name: metadata.metadata(pin.name).get("Requires-Python", "")
        for pin in pins
        if metadata.version(pin.name) in pin.specifier
    }
    assert "numpy" in installed
    assert [name for name, needs in installed.items() if first not in SpecifierSet(needs)] == []


def test_every_dependency_has_a_lower_bound_to_test():
    assert all(str(Requirement(need).specifier).startswith("==") for need in tasks.lower_bounds())
