import pandas as pd
import pytest
from click.testing import CliRunner

from rqprice.cli import main
from tests.oracle import ROOT


@pytest.fixture(scope="module")
def make_report(tmp_path_factory):
    """Run a command on the example shop, and return a folder with out.csv and report.html.

    `names` renames items and suppliers, and `tables` replaces whole files.
    """

    def run(command, *options, names=None, code=0, **tables):
        folder = tmp_path_factory.mktemp(command)
        files = ["costs", "stock", "suppliers"] if command == "order" else ["costs"]
        for name in (*files, "sales"):
            table = tables.get(name, pd.read_csv(ROOT / f"examples/{name}.csv"))
            table.replace(names or {}).to_csv(folder / f"{name}.csv", index=False)
        arguments = [command, *(folder / f"{name}.csv" for name in files), *options]
        arguments += ["--sales", folder / "sales.csv"]
        arguments += ["-o", folder / "out.csv", "--report", folder / "report.html"]
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return folder

    return run
