import numpy as np
import pytest
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gpuecg.discovery.forecast import method as forecast


def test_the_hard_threshold_is_the_published_one_and_finds_a_planted_rank():
    for beta, omega in ((1, 2.858), (0.5, 2.171), (0.1, 1.609)):
        assert forecast.hard_threshold(np.ones(9), (100 * beta, 100)) == pytest.approx(
            omega, abs=0.002
        )
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 400)) + rng.normal(size=(60, 400))
    singular = np.linalg.svd(matrix, compute_uv=False)
    assert np.sum(singular > forecast.hard_threshold(singular, matrix.shape)) == 3


def test_the_plain_model_predicts_as_scikit_learn_does():
    rng = np.random.default_rng(1)
    x, series = rng.normal(size=(200, 4)), rng.normal(size=(200, 30))
    case = x[:, 0] * x[:, 1] + x[:, 2] > 0.5
    model = forecast.fit(forecast.Episodes(x[:120], series[:120], np.arange(120), case[:120]), 0)
    ours, standard = (
        forecast.predict(model, x, series),
        (x - x[:120].mean(axis=0)) / x[:120].std(axis=0),
    )
    svm = SVC(kernel="linear", class_weight="balanced").fit(standard[:120], case[:120])
    tree = DecisionTreeClassifier(
        max_depth=4, min_samples_leaf=3, class_weight="balanced", random_state=0
    )
    assert ours["svm"] == pytest.approx(svm.decision_function(standard))
    assert ours["tree"] + 0.5 == pytest.approx(
        tree.fit(standard[:120], case[:120]).predict_proba(standard)[:, 1]
    )


def test_splits_are_balanced_and_keep_each_patient_on_one_side():
    patient = np.repeat(np.arange(12), 5)
    episodes = forecast.Episodes(
        patient, patient, patient, (np.arange(60) % 5 == 0) & (patient < 8)
    )
    splits = list(forecast.splits(episodes, 30, np.random.default_rng(0)))
    assert len(splits) == 30
    for training, test in splits:
        assert not set(patient[training]) & set(patient[test])
        assert episodes.case[training].mean() == episodes.case[test].mean() == 0.5
