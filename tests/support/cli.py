import json
import shlex
import sys

from click.testing import CliRunner

from gmdss.ui.cli import gmdss

COMMAND = [sys.executable, "-m", "gmdss.ui"]


def run(line, *more, status=0, input=None):
    arguments = [*shlex.split(line), *map(str, more)]
    result = CliRunner().invoke(gmdss, arguments, input=input, catch_exceptions=False)
    assert status is None or result.exit_code == status, result.output
    return result


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]
