"""The docs' terminal sessions give the output that they show."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import BINARY, ROOT

# These need a running service or a broker, or install something.
NOT_BY_ITSELF = re.compile(r"curl|--brokers|&$|pip |python", re.MULTILINE)


def sessions(page):
    blocks = re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL)
    return [block for block in blocks if not NOT_BY_ITSELF.search(block)]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if sessions(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page_print_what_it_shows(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lines = "".join(sessions(page)).splitlines()
    commands = [line[2:] for line in lines if line.startswith(("$ ", "> ")) and "cargo install" not in line]
    variables = {"PATH": f"{Path(BINARY).parent}:{os.environ['PATH']}", "CUTWATCH_LISTEN": "127.0.0.1:0"}
    options = {"cwd": tmp_path, "env": os.environ | variables, "capture_output": True, "text": True}
    ran = subprocess.run(["bash", "-ec", "\n".join(commands)], check=False, **options)
    logged = ran.stderr.splitlines()
    shown = [line for line in lines if not line.startswith(("$ ", "> ")) and line not in logged]
    assert (ran.returncode, ran.stdout.splitlines()) == (0, shown), ran.stderr
