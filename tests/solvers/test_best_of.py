import numpy as np

from rqprice.solvers.answer import Answer
from rqprice.solvers.methods import best_of


def test_a_search_that_found_nothing_does_not_outrank_a_known_policy():
    searched = Answer.blank(4)._replace(profit=np.array([np.nan, 2, 1, 1]), price=np.full(4, 7.0))
    known = Answer.blank(4)._replace(profit=np.array([1, 1, 2, np.nan]), price=np.full(4, 5.0))
    assert best_of(searched, known).price.tolist() == [5, 7, 5, 7]
