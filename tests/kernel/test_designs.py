import jax
import numpy as np
import pytest
from scipy import stats

import msrap_jax as mj
from tests.support import model_of

pytestmark = pytest.mark.usefixtures("each_kernel")


def test_samples_are_uniform_and_independent():
    designs = np.asarray(mj.sample(jax.random.key(1), model_of("taboada"), 300_000)).astype(int)
    assert designs.max(axis=0).tolist() == [19, 14, 24]
    assert stats.chisquare(np.bincount(np.ravel_multi_index(designs.T, (20, 15, 25)))).pvalue > 1e-3
    assert stats.chisquare(np.bincount(designs[:-1, 0] * 20 + designs[1:, 0])).pvalue > 1e-3


def test_keys_give_different_samples_and_raw_keys_work():
    def draw(key):
        return mj.sample(key, model_of("taboada"), 50).tolist()

    assert draw(jax.random.key(1)) == draw(jax.random.PRNGKey(1)) != draw(jax.random.key(2))


def test_encode_undoes_decode():
    model = model_of("coal")
    designs = mj.sample(jax.random.key(0), model, 2000)
    np.testing.assert_array_equal(mj.encode(model, mj.decode(model, designs)), designs)


@pytest.mark.parametrize(
    "row",
    [[0, 0, 0, 0, 0], [6, 0, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 1, 0], [-1, 0, 0, 0, 0], [257, 0, 0, 0, 0]],
)
def test_encode_refuses_what_a_subsystem_cannot_hold(row):
    model, units = model_of("taboada"), np.array([[[1, 0, 0, 0, 0], row, [1, 0, 0, 0, 0]]])
    with pytest.raises(mj.InputError, match=r"units\[0, 1\]"):
        mj.encode(model, units)
    traced = jax.jit(lambda u: mj.evaluate(model, mj.encode(model, u)).availability)(units)
    assert np.isnan(np.asarray(traced)).all()


@pytest.mark.parametrize(("designs", "cause"), [([[0.0, 1, 2]], "integers"), ([[0, 1]], "shape")])
def test_malformed_designs_are_refused(designs, cause):
    with pytest.raises(mj.InputError, match=cause):
        mj.evaluate(model_of("taboada"), designs)
