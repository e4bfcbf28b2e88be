import json
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from rqprice.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*args, code=0):
        result = CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def records(cli):
    """Run the command, and read what it prints as JSON."""
    return lambda *args, **kwargs: json.loads(cli(*args, "--format", "json", **kwargs).stdout)


@pytest.fixture
def write(tmp_path):
    def save(name, content, encoding="utf-8"):
        path = Path(tmp_path, name)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def open_offline(tmp_path):
    """Open a page in a browser with no network. It must ask for nothing and raise nothing."""
    from playwright.sync_api import sync_playwright

    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    with sync_playwright() as driver:
        page, trouble = driver.chromium.launch(executable_path=path).new_page(offline=True), []
        for event in ("dialog", "pageerror", "console", "requestfailed"):
            page.on(event, lambda what: trouble.append(what))

        def go_to(name):
            page.goto((tmp_path / name).as_uri())
            return page

        yield go_to
        assert not trouble
