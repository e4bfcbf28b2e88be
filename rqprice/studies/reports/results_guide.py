"""The README.md that `rqprice reproduce` writes, with each study's question, answer and plot."""

from collections.abc import Mapping, Sequence

import pandas as pd

from rqprice.studies.comparison import TABLES
from rqprice.studies.reports.further_studies import INTERACTIONS, FurtherStudy
from rqprice.studies.reports.study_tables import median_gain_sentence
from rqprice.studies.running import Study

INTRODUCTION = """\
# Results

`rqprice reproduce` writes this folder, this page included. The paper is Çömez and Kiessling (2012).
The *joint* solution chooses the price together with the order quantity Q and the reorder point R.
The *sequential* one chooses the price first. The gain, Δπ, is the joint solution's extra profit in
percent.

Each study has its tables in NAME.md and NAME.tex, and every scenario in NAME.csv. Its scenario
file, NAME-run.yaml, repeats it: `rqprice sweep results/NAME-run.yaml --out my-results`.
"""
MEAN_OR_MEDIAN = (
    "A mean is not stable here, since a few draws with almost no sequential profit decide it."
)
FURTHER = """\
## Further studies

The paper's profit counts the margin on sales that are lost. The *realized* model does not, and so
gives what a policy would earn. The studies of suppliers and of backorders use it. The study of
prices that follow the stock gives each scenario Poisson demand of the same mean. The files named
`…-draws-sensitivity.csv` belong to the first study, and hold its Sobol indices.
"""


def results_guide(
    printed: Sequence[Study],
    drawn: Study,
    cells: pd.DataFrame,
    directions: str,
    answers: Mapping[FurtherStudy, str],
) -> str:
    """Return the Markdown text of the results folder's README.

    `printed` holds the paper's additive and multiplicative studies, and `drawn` its Monte Carlo
    study. `cells` is the comparison with the published tables, `directions` the summary of Tables
    II and IV, and `answers` the summary of each further study.
    """
    matches = (cells["outcome"] == "match").sum()
    additive, multiplicative = printed
    parts = [
        INTRODUCTION,
        "## The paper's Tables VI to X\n",
        f"{matches} of the {len(cells)} cells of Tables VI, VII, IX and X come out as printed. "
        "[comparison.md](comparison.md) names any that differ.\n",
        _printed_tables(additive),
        _section(
            drawn.experiment.name,
            "Table VIII: what is the gain over random parameters?",
            f"{median_gain_sentence(drawn)} {MEAN_OR_MEDIAN}",
        ),
        _printed_tables(multiplicative),
        "## The paper's Tables II and IV\n",
        _section(INTERACTIONS.name, INTERACTIONS.question, directions),
        FURTHER,
        *(_section(study.name, study.question, answer) for study, answer in answers.items()),
    ]
    return "\n".join(parts)


def _printed_tables(study: Study) -> str:
    demand = study.experiment.name
    gain = study.records["delta_profit_pct"]
    return _section(
        demand,
        f"Tables {' and '.join(TABLES[demand])}: what is the gain under {demand} demand?",
        f"Over {len(gain)} scenarios it averages {gain.mean():.2f}%, and runs from "
        f"{gain.min():.2f}% to {gain.max():.2f}%.",
    )


def _section(name: str, question: str, answer: str) -> str:
    return (
        f"### {question}\n\n{answer}\n\n![Plot of the study {name}]({name}.png)\n\n"
        f"[Tables]({name}.md) · [Every scenario]({name}.csv) · [Scenario file]({name}-run.yaml)\n"
    )
