import numpy as np
import pytest
from scipy import special, stats

from benchmarks.papers.scores import accuracy
from benchmarks.shapes import tracks as generators
from estimators.batch.em import em, one_hot, shares
from estimators.shapes.circular import as_vectors
from estimators.shapes.clustering import METHODS, cluster_shapes
from estimators.shapes.factors import sparse_semi_nmf
from estimators.shapes.track import track_angles
from estimators.shapes.von_mises import MOST_CONCENTRATION, VonMises, concentration
from service.cli.demo.simulator import EXITS, Roundabout


def angles_of(name, ignore_rotation=False, **options):
    tracks, truth = getattr(generators, name)(np.random.default_rng(0), **options)
    return np.array([track_angles(each, 30, ignore_rotation=ignore_rotation) for each in tracks]), truth


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["roundabout", "circles", "noisy"])
def test_every_track_is_right_with_no_count_given(name, method):
    angles, truth = angles_of(name, ignore_rotation=name == "circles")
    assert accuracy(truth, cluster_shapes(angles, method).labels) == 1


def test_only_a_mixture_tells_clusters_apart_by_concentration():
    angles, truth = angles_of("concentration")
    found = cluster_shapes(angles, "shared", 2)
    assert accuracy(truth, found.labels) == 1
    assert accuracy(truth, cluster_shapes(angles).labels) == 1
    assert found.concentrations.max() > 5 * found.concentrations.min()
    assert accuracy(truth, cluster_shapes(angles, "kmeans", 2).labels) < 0.8


def test_sixteen_manoeuvres_around_the_compass_are_found():
    angles, truth = angles_of("roundabout", each=32, noise=0.3)
    entries = np.arange(len(angles)) % 4
    assert accuracy(4 * truth + entries, cluster_shapes(angles + entries[:, None] * np.pi / 2).labels) == 1


def test_the_printed_mdl_would_cut_a_manoeuvre_that_ours_keeps_whole():
    angles, truth = angles_of("roundabout", each=100)
    vectors = as_vectors(angles)
    four, five = (
        em(vectors, VonMises.of(vectors, members, shared=False), shares(members))
        for members in (one_hot(cluster_shapes(angles, "free", count).labels, count) for count in (4, 5))
    )
    assert five.bic < four.bic  # BIC is twice (5.23)
    assert accuracy(truth, cluster_shapes(angles).labels) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("clusters", [None, 3])
def test_identical_tracks_are_one_cluster_of_finite_concentration(method, clusters):
    found = cluster_shapes(np.full((40, 10), np.pi), method, clusters)
    assert not found.labels.any()
    assert not found.outliers.any()
    assert found.concentrations == pytest.approx([MOST_CONCENTRATION], rel=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_angles_on_both_sides_of_pi_are_neighbours(method):
    random = np.random.default_rng(0)
    truth = np.repeat([0, 1], [30, 20])
    found = cluster_shapes(random.vonmises(np.pi * (1 - truth[:, None]), 50, (50, 10)), method)
    assert (found.labels == truth).all()
    assert (np.cos(found.centers[0]) < -0.99).all()


def test_the_density_is_von_mises_even_where_the_bessel_function_overflows():
    centers, kappas = np.array([[0.5, -3.0]]), np.array([[2.0, 4000.0]])
    assert np.isinf(special.i0(kappas).max())
    angles = np.array([[1.0, -3.01], [0.0, 3.1]])
    log_densities, _ = VonMises(centers, kappas, False, MOST_CONCENTRATION).expect(as_vectors(angles))
    np.testing.assert_allclose(log_densities[0], stats.vonmises.logpdf(angles, kappas, centers).sum(axis=1))


def test_concentration_inverts_the_mean_resultant_length():
    kappas = np.geomspace(0.01, 5000, 30)
    np.testing.assert_allclose(concentration(special.i1e(kappas) / special.i0e(kappas)), kappas, rtol=1e-4)


def test_the_factorisation_mends_a_poor_start():
    angles, truth = angles_of("roundabout")
    start = np.where(np.arange(80) % 4 == 0, (truth + 1) % 4, truth)
    assert (sparse_semi_nmf(as_vectors(angles), start, 4) == truth).all()


@pytest.mark.parametrize("clusters", [None, 4])
def test_a_track_that_fits_no_manoeuvre_is_an_outlier(clusters):
    angles, truth = angles_of("roundabout")
    zigzag = track_angles([[0, 0], [1, 1], [2, 0], [3, 1], [4, 0], [5, 1]], 30)
    found = cluster_shapes(np.vstack([angles, zigzag]), clusters=clusters)
    assert accuracy(truth, found.labels[:80]) == 1
    assert np.flatnonzero(found.outliers).tolist() == [80]


def test_many_tracks_of_one_manoeuvre_stay_one_cluster():
    roundabout, tracks, exits = Roundabout(seed=0), {}, {}
    for second in range(2080):
        for point in roundabout.read(second):
            tracks.setdefault(point["track"], []).append((point["x"], point["y"]))
        exits |= roundabout.exits
    names = [name for name in list(tracks)[:-15] if exits[name] in EXITS]
    labels = cluster_shapes(np.array([track_angles(tracks[name], 50) for name in names])).labels
    assert accuracy(np.array([list(EXITS).index(exits[name]) for name in names]), labels) == 1
