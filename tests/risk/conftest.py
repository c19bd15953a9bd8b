import json
import warnings

import pytest

from risk import RiskWarning
from risk.cli import main
from tests.support import EXAMPLES


@pytest.fixture(autouse=True)
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RiskWarning)
        yield


@pytest.fixture
def write(tmp_path):
    """Write lines to a file, and give its path."""

    def write(name, *lines):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def book(write):
    return lambda *rows: write("book.csv", "instrument,quantity,type,strike,expiry", *rows)


class Command:
    """The command line, in this process, on the example market unless told otherwise."""

    def __init__(self, capsys):
        self.capsys = capsys

    def run(self, *arguments, market=EXAMPLES / "market.toml"):
        status = main([*map(str, arguments), *(["--market", str(market)] if market else [])])
        self.out, self.err = self.capsys.readouterr()
        return status

    def __call__(self, *arguments, **options):
        assert self.run(*arguments, **options) == 0, self.err
        return self.out

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--format", "json", **options))

    def refusal(self, *arguments, **options):
        assert self.run(*arguments, **options) == 2
        assert self.out == ""
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def cli(capsys):
    return Command(capsys)
