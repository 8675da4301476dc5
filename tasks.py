"""The project's commands: `python tasks.py book` is `make book`, on any system.

Each one first installs what it needs into an environment in this folder.
"""

# Only the standard library and old syntax, so that an old Python can say that it is too old.
from __future__ import annotations

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST, NEWEST = (3, 11), (3, 15)
UNFINISHED = "unfinished"
NBVAL = ["--nbval", "--nbval-current-env"]
VARIABLES = {
    "JUPYTER_PREFER_ENV_PATH": "1",  # our kernel wins over a user's of the same name
    "OMP_NUM_THREADS": "1",  # the matrices are tiny, and the cores go to worker processes
    "PYTHONUTF8": "1",  # not yet the default on Windows
}
TASKS: dict[str, Callable[[Namespace], None]] = {}


class Failed(Exception):
    """A command cannot go on, for the reason given."""


def task(function: Callable[[Namespace], None]) -> Callable[[Namespace], None]:
    TASKS[function.__name__.replace("_", "-")] = function
    return function


@task
def book(options: Namespace) -> None:
    """build the HTML, and print where it is"""
    python = environment()
    shutil.rmtree(ROOT / "_build", ignore_errors=True)
    jupyter_book = [python, "-c", "from jupyter_book.cli.main import main; main()"]
    run(*jupyter_book, "build", ".", "--warningiserror", "--nitpick", "--keep-going", "--quiet")
    print("The book is at", ROOT / "_build" / "html" / "index.html")


@task
def lab(options: Namespace) -> None:
    """open the chapters in JupyterLab"""
    run(environment(), "-m", "jupyterlab", "chapters", *options.rest)


@task
def test(options: Namespace) -> None:
    """run the unit tests, and check every chapter against its stored outputs"""
    chosen = ["-m", "not browser and not rerun", "tests", *notebooks(options)]
    pytest(environment(), options, *NBVAL, *chosen)


@task
def test_chapters(options: Namespace) -> None:
    """check the chapters alone"""
    static = ["tests/book/test_chapters.py", "tests/book/test_markdown.py"]
    pytest(environment(), options, *NBVAL, *static, *notebooks(options))


@task
def test_reruns(options: Namespace) -> None:
    """run each chapter with its study afresh, at a small size"""
    run(environment(), "-m", "pytest", "-m", "rerun", "tests/book", *options.rest)


@task
def test_browser(options: Namespace) -> None:
    """check the built pages in Chromium"""
    run(environment(), "-m", "pytest", "-m", "browser", "tests/book", *options.rest)


@task
def test_oldest(options: Namespace) -> None:
    """test the library with the oldest version that it allows of each dependency"""
    tools = pinned("pytest", "pytest-xdist", "xlwt")
    python = environment(".venv-oldest", [*lower_bounds(), *tools, "--editable", "."])
    book_only = ["--ignore=tests/book", "--ignore=tests/studies/test_book_studies.py"]
    pytest(python, options, "tests", *book_only, "-k", "not dask and not jupyter")


@task
def lint(options: Namespace) -> None:
    """run ruff and mypy"""
    python = environment()
    run(python, "-m", "ruff", "check")
    run(python, "-m", "ruff", "format", "--check")
    run(python, "-m", "mypy")


@task
def execute(options: Namespace) -> None:
    """rerun the notebooks in place, refresh their text, and draw the README's picture"""
    chosen = [*notebooks(options), *options.rest]
    python, path = environment(), str(ROOT / "chapters")
    run(python, "-m", "booklib", *chosen, PYTHONPATH=path)
    run(python, "-m", "booklib.readme", PYTHONPATH=path)


@task
def studies(options: Namespace) -> None:
    """regenerate the stored simulation results"""
    chosen = notebooks(options) if options.chapters else []
    # With these, glibc reuses the memory of large arrays, which saves about 5% in page faults.
    malloc = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": "1000000000"}
    run(environment(), "-m", "altlib.studies", *chosen, *options.rest, **malloc)


@task
def bench(options: Namespace) -> None:
    """run the benchmarks"""
    # The packages that altlib is timed against need an older pandas, so they live apart.
    python = environment(".venv-bench", [*pinned("numpy", "scipy"), "--editable", ".[bench]"])
    run(python, "-m", "tests.benchmarks", *options.rest)


def pytest(python: Path, options: Namespace, *arguments: object) -> None:
    # The cells of a notebook share a kernel, so each file stays on one worker.
    workers = ["-n", options.test_workers, "--dist", "loadfile"]
    run(python, "-m", "pytest", *workers, *arguments, *options.rest)


def notebooks(options: Namespace) -> list[Path]:
    """The chapters whose names start as asked; by default, all."""
    chosen = []
    for name in options.chapters or [""]:
        found = sorted(ROOT.glob(f"chapters/{Path(name).stem}*.ipynb"))
        if not found:
            raise Failed(f'No chapter matches "{name}".')
        chosen += [path.relative_to(ROOT) for path in found]
    return chosen


def pinned(*names: str) -> list[str]:
    """These packages' lines in requirements.txt."""
    lines = (ROOT / "requirements.txt").read_text("utf-8").splitlines()
    return [line.partition("  #")[0] for line in lines if line.partition("==")[0] in names]


def lower_bounds() -> list[str]:
    """The library's dependencies, each pinned to the oldest version that it allows."""
    require_python()
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return [need.replace(">=", "==") for need in project["dependencies"]]


def environment(name: str = ".venv", packages: list[str] | None = None) -> Path:
    """The Python of an environment, which is made, mended or brought up to date if need be."""
    folder = ROOT / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / ".installed"
    inputs = [(ROOT / file).read_bytes() for file in ("requirements.txt", "pyproject.toml")]
    wanted = hashlib.sha256(repr([str(ROOT), packages, inputs]).encode()).hexdigest()
    if python.exists() and stamp.exists() and stamp.read_text() == wanted:
        return python

    version = working_version(python)
    # After a failed install, another Python may be the reader's remedy.
    retried = stamp.exists() and stamp.read_text() == UNFINISHED and version != sys.version_info[:3]
    if version is None or version < OLDEST or retried:
        create(folder)
        stamp.write_text(UNFINISHED)
        version = sys.version_info[:3]
    print(f"Installing into {name}, which can take a few minutes.", flush=True)
    ours = ["--no-deps", "--no-build-isolation", "--editable", "."]
    try:
        for step in [packages] if packages else [["--requirement", "requirements.txt"], ours]:
            run(python, "-m", "pip", "install", "--quiet", *step)
    except subprocess.CalledProcessError:
        if version[:2] > NEWEST:
            raise Failed(f"The packages did not install. {unsupported(version)}") from None
        raise Failed(
            "The packages did not install, for the reason that pip gives above. It needs to reach "
            "a package index, and over 1 GB of disk. Mend that, and run the same command again."
        ) from None
    stamp.write_text(wanted)
    return python


def working_version(python: Path) -> tuple[int, ...] | None:
    """The version of an environment's Python, if it runs and has pip."""
    probe = [str(python), "-c", "import pip, sys; print(*sys.version_info[:3])"]
    try:
        return tuple(map(int, subprocess.check_output(probe, stderr=subprocess.DEVNULL).split()))
    except (OSError, subprocess.CalledProcessError):
        return None


def create(folder: Path) -> None:
    require_python()
    if Path(sys.prefix).resolve() == folder.resolve():
        raise Failed(f"{folder.name} is active but has no pip. Deactivate it, and try again.")
    try:
        import ensurepip  # noqa: F401
        import venv  # noqa: F401
    except ImportError:
        raise Failed(
            f"{sys.executable} cannot make environments. On Debian or Ubuntu, run\n"
            f"    sudo apt install python{dotted(sys.version_info[:2])}-venv\n"
            "and then the same command again."
        ) from None
    run(sys.executable, "-m", "venv", "--clear", folder)


def require_python() -> None:
    if sys.version_info < OLDEST:
        raise Failed(unsupported(sys.version_info[:3]))


def unsupported(version: tuple[int, ...]) -> str:
    return (
        f"This is Python {dotted(version)}, and the project needs {dotted(OLDEST)} to "
        f"{dotted(NEWEST)}. Install one, and name it: `make book PYTHON=python{dotted(NEWEST)}`, "
        f"or on Windows `py -{dotted(NEWEST)} tasks.py book`."
    )


def dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def run(*parts: object, **variables: str) -> None:
    command = [str(part) for part in parts]
    with subprocess.Popen(command, cwd=ROOT, env={**os.environ, **VARIABLES, **variables}) as child:
        # Ctrl-C reaches the child too, which decides: JupyterLab asks before it stops.
        handlers = {signal.SIGINT: lambda *_: None, signal.SIGTERM: lambda *_: child.terminate()}
        before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        child.wait()
        for number, handler in before.items():
            signal.signal(number, handler)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"  {name:15}{function.__doc__}" for name, function in TASKS.items())
        + "\n\nOther options go to the tool: python tasks.py studies --chapters 02 --workers 4",
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("task", choices=TASKS, metavar="task", help="one of those below")
    parser.add_argument("--chapters", nargs="*", help="the starts of their names, such as 02 05")
    parser.add_argument("--test-workers", default="2", metavar="N", help="default: 2")
    options, rest = parser.parse_known_args(arguments)
    options.rest = rest
    try:
        TASKS[options.task](options)
    except Failed as reason:
        sys.exit(str(reason))
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)


if __name__ == "__main__":
    main()
