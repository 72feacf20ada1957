"""Set up an environment and run one of the project's tasks in it, on any system: python tasks.py test."""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTEST = ("pytest", "-n", "2")
PAPERS = ("gled", "ted", "gnle", "mglfr", "helbe")
NOTEBOOKS = sorted(str(path) for path in ROOT.glob("notebooks/*.ipynb"))

#: Each task: what it does, the extras that it needs, and its commands. Further arguments go to the last.
TASKS = {
    "demo": (
        "compare families on 15 failure times, and write a report",
        "",
        [("bayes-life", "run", "models/electronic_components.toml")],
    ),
    "test": ("run the tests", "dev", [PYTEST]),
    "test-long": ("run the tests that take minutes", "dev", [(*PYTEST, "-m", "long")]),
    "test-lowest": ("run the tests on the oldest libraries that are allowed (Python 3.11)", "dev", [PYTEST]),
    "test-arm64": (
        "run the kernel's tests on an emulated ARM64 processor (Linux)",
        "",
        [("python", "tests/inference/on_arm64.py")],
    ),
    "lint": (
        "check style, types and the direction of imports",
        "dev",
        [("ruff", "check", "."), ("ruff", "format", "--check", "."), ("mypy",), ("lint-imports",)],
    ),
    "docs": ("build the manual: open site/index.html", "docs", [("sphinx-build", "-qW", "docs", "site")]),
    "notebooks": ("execute every notebook", "dev", [("jupyter-execute", "--timeout=600", *NOTEBOOKS)]),
    "papers": (
        "recompute the five papers' figures, and run their studies",
        "",
        [
            ("python", "-m", "bayes_life.studies.papers"),
            *(("bayes-life", "run", f"models/{paper}.toml") for paper in PAPERS),
        ],
    ),
    "calibrate": (
        "measure how often the intervals hold the truth",
        "",
        [("python", "-m", "bayes_life.studies.calibration")],
    ),
    "benchmark": ("time the package beside its peers", "benchmark", [("python", "-m", "benchmarks")]),
}


def lowest_versions():
    """Return each dependency, pinned to its declared lower bound."""
    import tomllib

    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    return ["==".join(re.match(r"([\w\[\]-]+)>=([\d.]+)", line).groups()) for line in declared]


def prepare(folder, extras, pins):
    """Make the environment and install into it, unless that has been done. Return its folder of programs."""
    programs = folder / ("Scripts" if os.name == "nt" else "bin")
    stamp, project = folder / f".installed-{extras}", ROOT / "pyproject.toml"
    if not stamp.exists() or stamp.stat().st_mtime < project.stat().st_mtime:
        print(f"Installing into {folder}. The first time takes a few minutes.", flush=True)
        if not programs.exists():
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["-m", "pip", "install", "--disable-pip-version-check", "--quiet", "--no-compile"]
        target = f".[{extras}]" if extras else "."
        subprocess.run([programs / "python", *install, "--editable", target, *pins], check=True, cwd=ROOT)
        stamp.touch()
    return programs


def main():
    """Run the task that the command line names."""
    listing = "\n".join(f"  {name:12} {task[0]}" for name, task in TASKS.items())
    parser = argparse.ArgumentParser(
        description=f"{__doc__}\n\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("task", choices=TASKS, metavar="TASK")
    parser.add_argument("--venv", type=Path, help="the environment's folder: .venv by default")
    options, further = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Python 3.11 or later is needed. Run this file with that.")
    _, extras, (*first, last) = TASKS[options.task]
    is_lowest = options.task == "test-lowest"
    folder = (options.venv or ROOT / (".venv-lowest" if is_lowest else ".venv")).resolve()
    try:
        programs = prepare(folder, extras, lowest_versions() if is_lowest else [])
        environment = {**os.environ, "PATH": f"{programs}{os.pathsep}{os.environ.get('PATH', '')}"}
        # Libraries are compiled as they are first imported, which is quicker than all of them at once.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        if options.task == "notebooks":
            environment["BAYES_LIFE_QUIET"] = "1"
        for program, *arguments in [*first, (*last, *further)]:
            subprocess.run([programs / program, *arguments], check=True, cwd=ROOT, env=environment)
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)


if __name__ == "__main__":
    main()
