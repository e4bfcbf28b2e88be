"""The manual's commands and code run, and print what it shows."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rqprice
from docs.reference_tables import with_current_tables
from examples import generate
from rqprice.cli import main
from rqprice.shop.reading.description import MEANINGS
from rqprice.shop.reading.shop_file import KEYS, SPEC_KEYS, read_shop_file
from tests.oracle import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    return re.findall(r"^```(console|python|yaml)\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_examples(cli, write, monkeypatch, page):
    monkeypatch.setenv("COLUMNS", "100")
    for folder in ("examples", "configs"):
        shutil.copytree(ROOT / folder, folder)
    for kind, text in blocks(page):
        if kind == "python":
            exec(text, {})
        elif kind == "yaml":
            cli("sweep", write("example.yaml", text))
        for command, shown in re.findall(r"^\$ rqprice (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
            printed = cli(*shlex.split(command)).stdout
            assert shown.split() in ([], printed.split()), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for target, anchor in re.findall(r"\]\(([^)# ]+)#?([^) ]*)\)", page.read_text()):
        path = page.parent / target
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower()


def test_the_code_names_only_pages_that_exist():
    sources = [path for suffix in ("py", "toml") for path in ROOT.glob(f"rqprice/**/*.{suffix}")]
    named = {page for path in sources for page in re.findall(r"docs/\S+\.md", path.read_text())}
    assert named and named <= {page.relative_to(ROOT).as_posix() for page in PAGES}


def test_the_tables_of_fields_and_flags_are_current():
    text = "".join(page.read_text() for page in PAGES)
    assert with_current_tables(text) == text, "run `make docs`"
    assert "| `holding_cost` | h |" in text and "| `--until DATE` |" in text


@pytest.mark.parametrize("command", main.commands)
def test_help_has_an_example(cli, command):
    assert f"  rqprice {command}" in cli(command, "--help").stdout


def test_the_example_files_are_the_generated_ones(tmp_path):
    generate.write(tmp_path)
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(ROOT / "examples" / path.name))


@pytest.mark.parametrize(
    ("page", "names"),
    [("tutorials/researchers.md", ["grid", "unsure"]), ("guides/own-model.md", ["logit"])],
)
def test_a_page_shows_its_example_files_as_they_are(page, names):
    shown = [text for kind, text in blocks(ROOT / "docs" / page) if kind == "yaml"]
    assert shown == [(ROOT / f"examples/{name}.yaml").read_text() for name in names]


def test_the_manuals_shop_file_is_one(write):
    page = (ROOT / "docs/reference/shop-file.md").read_text()
    [text] = re.findall(r'^```yaml title="shop.yaml"\n(.*?)^```', page, re.S | re.M)
    shop = read_shop_file(Path(write("shop.yaml", text)), ["review_period", "order_cost"])
    assert [each.holds for each in shop.files] == ["sales", "items"]
    for name in (*KEYS, *SPEC_KEYS, *MEANINGS["items"], *MEANINGS["open_orders"]):
        assert f"`{name}`" in page or name == "column"


def test_the_python_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: rqprice\.(\w+)", (ROOT / "docs/reference/python.md").read_text(), re.M
    )
    assert sorted(listed) == rqprice.__all__
