"""Run the kernel's tests on an emulated ARM64 processor. Needs Linux, qemu-user-static and micromamba."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYTHON, GLIBC = "3.12", 28
TESTS = [f"tests/inference/test_{name}.py" for name in ("vector_functions", "kernel", "kernel_check")]


def install(folder, micromamba):
    """Fetch an ARM64 Python and C library from conda-forge, and our libraries' ARM64 wheels."""
    create = [micromamba, "create", "--yes", "--quiet", "--prefix", folder, "--platform", "linux-aarch64"]
    subprocess.run(
        [*create, "-c", "conda-forge", f"python={PYTHON}", f"sysroot_linux-aarch64=2.{GLIBC}"], check=True
    )
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, GLIBC + 1))]
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--upgrade",
        "--no-compile",
        "--only-binary=:all:",
    ]
    pip += [f"--python-version={PYTHON}", f"--target={folder}/lib/python{PYTHON}/site-packages"]
    pip += [f"--platform={tag}_aarch64" for tag in tags]
    subprocess.run([*pip, *wanted, "pytest", "mpmath"], check=True)


def launcher(folder, qemu):
    """Write a script that stands for the emulated Python, so that it can start others like itself."""
    script = folder / "bin" / "python-emulated"
    command = [qemu, "-L", folder / "aarch64-conda-linux-gnu" / "sysroot", "-0", script]
    command.append(folder / "bin" / f"python{PYTHON}")
    script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    script.chmod(0o755)
    return script


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further arguments go to pytest.")
    parser.add_argument(
        "--folder", type=Path, default=ROOT / ".venv-arm64", help="where to install, about 1.5 GB"
    )
    parser.add_argument("--cpu", default="neoverse-n1", help="a processor that qemu knows")
    options, further = parser.parse_known_args()
    qemu = shutil.which("qemu-aarch64-static") or shutil.which("qemu-aarch64")
    if not qemu or not (micromamba := shutil.which("micromamba")):
        sys.exit("This needs Linux, with qemu-user-static and micromamba installed.")
    folder = options.folder.resolve()
    stamp = folder / ".installed"
    if not stamp.exists() or stamp.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        install(folder, micromamba)
        stamp.touch()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    # This machine's C compiler writes for its own processor.
    environment.update(
        PYTHONPATH=str(ROOT), QEMU_CPU=options.cpu, PYTENSOR_FLAGS=f"cxx=,base_compiledir={folder}/pytensor"
    )
    python = launcher(folder, qemu)
    tests = [] if any(argument.startswith("tests/") for argument in further) else TESTS
    subprocess.run(
        [python, "-c", "import platform; print('Testing on', platform.machine())"],
        env=environment,
        check=True,
    )
    return subprocess.run([python, "-m", "pytest", *tests, *further], cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
