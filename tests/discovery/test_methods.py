from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from gpuecg.discovery import words
from gpuecg.discovery.forecast import method as forecast
from gpuecg.discovery.motifs.figures import logo_heights
from gpuecg.discovery.motifs.method import METHODS, active_regions, find_motif
from gpuecg.discovery.patterns import hashing
from gpuecg.discovery.patterns.method import c_statistics, rank_sum_p


def coded(text):
    return np.array([words.LABELS.find(letter) for letter in text])


def planted_regions(seed, motifs):
    """Mostly N, and a motif planted twice in each patient who has one."""
    rng, regions = np.random.default_rng(seed), []
    for motif in motifs:
        symbol = rng.choice(3, 3000, p=[0.85, 0.07, 0.08])
        for start in (700, 2000):
            symbol[start : start + len(motif)] = coded(motif)
        regions.append(active_regions(symbol, 10))
    return regions, rng


def spelt(motif):
    return words.spell(motif.counts.argmax(axis=1), words.LABELS)


def test_active_regions_keep_every_word_that_is_not_all_n():
    region = active_regions(coded("VSVSS" + "N" * 10 + "VNV?NNNNP"), 3)
    found = {
        words.spell(word, words.LABELS): n
        for word, n in zip(region.words, region.counts, strict=True)
    }
    assert found == dict.fromkeys(
        ["VSV", "SVS", "VSS", "SSN", "SNN", "NNV", "NVN", "VNV", "NNP"], 1
    )
    assert (region.length, list(region.kept)) == (23, [5, 3, 4, 1])


@pytest.mark.parametrize("seed", range(4))
def test_gibbs2_recovers_a_motif_in_half_of_the_patients_and_who_they_are(seed):
    regions, rng = planted_regions(seed, ["VSSVVSVSSV", ""] * 10)
    motif = find_motif(regions, "gibbs2", None, 20, rng)
    assert (spelt(motif), list(motif.members)) == ("VSSVVSVSSV", list(range(0, 20, 2)))
    plain = find_motif(regions, "gibbs", None, 20, rng)
    assert logo_heights(motif.counts).sum() == pytest.approx(20)
    assert logo_heights(plain.counts).sum() < 15


@pytest.mark.parametrize("method", METHODS)
def test_every_method_recovers_a_motif_that_all_share(method):
    regions, rng = planted_regions(0, ["VSSVVSVSSV"] * 12)
    motif = find_motif(regions, method, None, 100, rng)
    assert (spelt(motif), len(motif.members)) == ("VSSVVSVSSV", 12)
    smoothed = (12 + motif.background) / 13
    assert motif.score == pytest.approx(
        12 * np.log(smoothed / motif.background)[coded(spelt(motif))].sum()
    )


@pytest.mark.parametrize(
    ("length", "distance", "alphabet", "places", "miss_rate"),
    [(8, 2, 4, 4, 0), (8, 2, 4, 5, 0.25), (16, 4, 2, 7, 0.05), (5, 0, 16, 2, 0), (16, 8, 16, 2, 0)],
)
def test_counts_agree_with_brute_force_within_the_stated_miss_rate(
    length, distance, alphabet, places, miss_rate
):
    rng = np.random.default_rng(length)
    symbols = rng.integers(0, alphabet, (3, 3000))
    symbols[0, 50] = -1
    patients = [words.pack(symbol, length)[0] for symbol in symbols]
    masks, missed = hashing.choose_masks(length, distance, places, miss_rate, rng)
    ways = [sum(15 << 4 * place for place in way) for way in combinations(range(length), distance)]
    assert np.mean([all(way & int(mask) for mask in masks) for way in ways]) == missed <= miss_rate

    centres = hashing.k_centres(*np.unique(patients[0], return_counts=True), masks[0], distance)
    rows = words.unpack(centres, length)
    apart = [(words.unpack(found, length)[:, None] != rows).sum(axis=2) for found in patients]
    assert apart[0].min(axis=1).max() <= distance
    exact = np.array([(each <= distance).sum(axis=0) for each in apart]).T
    counted = (
        hashing.match_rates(patients, centres, masks, distance) * [*map(len, patients)] / 1000
    ).round()
    assert (counted <= exact).all()
    assert counted.sum() >= (1 - missed * 1.05) * exact.sum()


def test_sax_letters_are_equally_likely_whatever_the_scale_and_the_ranking_is_scipys():
    rng = np.random.default_rng(0)
    md = np.r_[rng.lognormal(0, 1, 20_000), np.nan]
    symbol = words.code_sax(md, 10)
    assert (symbol[-1], list(symbol)) == (-1, list(words.code_sax(7 * md, 10)))
    assert np.bincount(symbol[:-1]) == pytest.approx(2000, rel=0.08)
    rates, case = rng.random((5, 40)), np.arange(40) < 12
    theirs = stats.mannwhitneyu(rates[:, case], rates[:, ~case], False, axis=1, method="asymptotic")
    assert c_statistics(rates, case) == pytest.approx(theirs.statistic / (12 * 28))
    assert rank_sum_p(c_statistics(rates, case), 12, 28) == pytest.approx(theirs.pvalue)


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
