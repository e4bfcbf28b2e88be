"""A family of curves or of noise is trusted only as far as it declares."""

import numpy as np
import pytest
from scipy import stats

from rqprice.inputs.checking import ValidatedItems
from rqprice.inputs.columns import from_records
from rqprice.inputs.parsing import ParsedColumns
from rqprice.model.curves import Curve, Power
from rqprice.model.items import Items
from rqprice.model.noise import NOISES, PROCESSES, Gamma, Noise
from rqprice.simulation.runs import LAWS, draw_sales
from rqprice.solvers import methods
from rqprice.solvers.diagnosis import policy_notes
from rqprice.solvers.notes import Note
from tests import oracle

DECLARED = {"discrete": False, "signed": False, "process": "gamma", "single_minimum": True}


def checked(fields):
    return ValidatedItems(ParsedColumns(from_records([fields]), 1), "paper")


@pytest.mark.parametrize("parent", [Noise, Gamma, Curve, Power])
def test_a_subclass_must_declare_its_own_properties(parent):
    with pytest.raises(TypeError, match="required keyword-only"):
        type("Undeclared", (parent,), {})


def test_a_lognormal_family_is_refused():
    def weight(self, z):
        s = np.sqrt(np.log1p(self.variance / self.mean**2))
        law = stats.lognorm(s, scale=self.mean * np.exp(-s * s / 2))
        return law.expect(lambda x: x - self.mean, lb=z) / law.pdf(z)

    with pytest.raises(TypeError, match=r"not linear.*lead_time_noise"):
        type("Lognormal", (Noise,), {"weight": weight}, name="lognormal", **DECLARED)


@pytest.mark.parametrize("process", ["poisson", "shifted"])
def test_a_new_family_cannot_claim_to_be_simulated_exactly(process):
    with pytest.raises(TypeError, match="must declare process='gamma'"):
        type("Shifted", (Gamma,), {}, name="shifted", **DECLARED | {"process": process})


def test_a_curve_that_does_not_claim_concavity_is_searched_and_says_so():
    curve = type("Modest", (Power,), {}, name="modest", concave_margin=False, linear=False)
    built_in = checked(oracle.P0_MULTIPLICATIVE)
    proved = built_in.item(0)
    modest = Items(proved.family._replace(curve=curve), built_in.columns, np.arange(1))
    with np.errstate(all="ignore"):
        answers = [methods.solve(items, "paper", "joint")[0] for items in (proved, modest)]
        notes = [
            policy_notes(x, y, "paper")[0] for x, y in zip((proved, modest), answers, strict=True)
        ]
    assert answers[1].profit == pytest.approx(answers[0].profit)
    assert notes == [0, Note.not_proved]


@pytest.mark.parametrize("name", PROCESSES)
def test_the_simulator_draws_each_process_from_its_own_distribution(name):
    assert tuple(LAWS) == PROCESSES
    variance = 4.5 if name == "poisson" else 16.0
    item = checked(oracle.P0 | {"noise": name, "sigma": variance**0.5}).item(0)
    noise = draw_sales(item, np.array([6.0]), np.ones(1), 40_000) - 6
    z = np.array([1.0, 4.0, 9.0])
    expected = NOISES[name](np.full(3, 4.5), np.full(3, variance)).tail(z).survival
    assert (noise > z).mean(axis=0) == pytest.approx(expected, abs=0.01)
