import jax
import numpy as np

from jaxhjm.instruments.cheaper_day import CheaperDay


def test_the_choice_of_day_is_the_same_in_numpy_and_in_jax():
    prices = np.array([[1.0, 2.0, 1.0, 1.0], [2.0, 1.0, 1.0, np.nan]])
    assert isinstance(CheaperDay.choose(prices), np.ndarray)
    assert CheaperDay.choose(prices).tolist() == [0, 1, 0, 1]
    assert jax.jit(CheaperDay.choose)(prices).tolist() == [0, 1, 0, 1]
