import numpy as np
import pytest
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import adjusted_rand_score

from benchmarks.synthetic.patients import make_patients
from gpuecg.compute.cpu import CpuBackend
from gpuecg.symbols.groups import group_patients
from gpuecg.symbols.profile import symbolic_mismatch


def matrix_of(count, minority, seed):
    patients = make_patients(count, minority, symbols=3, seed=seed)
    return symbolic_mismatch(patients, patients, CpuBackend())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("count", "minority"), [(40, 6), (150, 10), (150, 45)])
def test_a_planted_minority_is_recovered(count, minority, seed):
    found = group_patients(matrix_of(count, minority, seed))
    assert adjusted_rand_score(np.arange(count) < minority, found.cluster) >= 0.9


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [20, 150])
def test_a_uniform_cohort_stays_together(count, seed):
    assert np.mean(group_patients(matrix_of(count, 0, seed)).cluster == 0) >= 0.9


@pytest.mark.parametrize("clusters", [1, 2, 7, 40])
def test_a_given_number_of_clusters_is_scikit_learns_largest_first(clusters):
    matrix = matrix_of(40, 6, 0)
    theirs = AgglomerativeClustering(clusters, metric="precomputed", linkage="average").fit(matrix)
    found = group_patients(matrix, clusters).cluster
    assert adjusted_rand_score(theirs.labels_, found) == 1
    assert (np.diff(np.bincount(found)) <= 0).all()


@pytest.mark.parametrize("count", [1, 2, 9])
def test_identical_patients_are_one_cluster_unless_more_are_asked_for(count):
    assert not group_patients(np.ones((count, count))).cluster.any()
    assert len(set(group_patients(np.ones((count, count)), count).cluster)) == count
