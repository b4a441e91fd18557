import numpy as np
import pytest
from sklearn.neural_network import MLPClassifier

from benchmarks.fitting.corpus import fold_of
from benchmarks.fitting.trainer import Rows, fit
from gpuecg.models.network import Network


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("hidden", [(), (5,), (40, 3)])
@pytest.mark.parametrize("count", [0, 1, 33, 700])
def test_the_compiled_pass_gives_scikit_learns_probabilities(hidden, count):
    values = np.random.default_rng(0).normal(size=(701, 6))
    model = MLPClassifier(hidden, max_iter=3, random_state=0).fit(values, np.arange(701) % 4)
    layers = [np.c_[w.T, b] for w, b in zip(model.coefs_, model.intercepts_, strict=True)]
    limit = np.ones(6, np.float32)
    network = Network(tuple("abcdef"), -limit, limit, tuple(x.astype("f4", "C") for x in layers))
    ours = network.probabilities(dict(zip("fedcba", values[:count].T[::-1], strict=True)))
    np.testing.assert_allclose(ours.T, model.predict_proba(values.clip(-1, 1))[:count], atol=1e-5)


def test_fitting_is_repeatable_and_its_json_takes_the_inputs_unscaled():
    rng = np.random.default_rng(0)
    features = {"a": rng.normal(500, 100, 20_000), "b": rng.normal(0, 0.01, 20_000)}
    target = (features["a"] > 500) ^ (features["b"] > 0)
    rows = [Rows.drawn(features, target, np.ones(20_000), 1.0, rng)]
    text = fit(rows, hidden=(16,), epochs=15, jitter=0.05)
    assert text == fit(rows, hidden=(16,), epochs=15, jitter=0.05)
    assert np.mean((Network.from_json(text).log_odds(features) > 0) == target) > 0.95


@pytest.mark.parametrize(
    "names",
    [("201", "202"), ("118", "118e06", "118e12"), ("16265", "sel16265"), ("04048", "04048_3")],
)
def test_one_patients_records_share_a_fold(names, tmp_path):
    assert len({fold_of(tmp_path / f"{name}.hea") for name in names}) == 1
