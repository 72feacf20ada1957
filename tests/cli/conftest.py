import json
from dataclasses import dataclass

import pytest

from bayes_life.app import main
from bayes_life.inference import sampling


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(token):
            raise AssertionError(f"{token} is not JSON")

        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def refused(command, monkeypatch):
    """Run the command, expect it to refuse before any sampling, and return its message."""

    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sampling, "sample", lambda *_: pytest.fail("Sampling began."))
            found = command(*arguments)
        assert (found.status, found.out) == (2, "")
        return found.err

    return run
