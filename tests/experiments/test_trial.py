import numpy as np
import pandas as pd
import pytest

from svgmrf import ElemQ, ElemQSearch
from svgmrf.estimator.generator import simulate_networks
from svgmrf.experiments.methods import METHODS
from svgmrf.experiments.profiles import PROFILES, VARIED, Profile, Size, Trial
from svgmrf.experiments.summary import draw_experiment, gather, markdown, mean_over_seeds
from svgmrf.experiments.trial import extended_bic, run_trial

SIZE = Size(3, 20, 2, 400)
PROFILE = Profile({1: [SIZE], 3: [SIZE]}, replicates=1, time_cap=np.inf)


@pytest.fixture(scope="module")
def data():
    return simulate_networks(**SIZE._asdict(), seed=0)


@pytest.fixture(scope="module")
def trials():
    return {name: run_trial(Trial(name, SIZE, 0), time_cap=np.inf) for name in ("Elem-1", "FASJEM", "FGL")}


@pytest.fixture(scope="module")
def capped():
    return run_trial(Trial("FGL", SIZE, 1), time_cap=1e-9)


@pytest.mark.parametrize("q", [1, 2])
def test_the_tuned_elem_is_the_librarys_estimator(data, q):
    method = METHODS[f"Elem-{q}"](data, np.inf)
    model = ElemQ(q=q, nu=1.2 * method.rate, mu=0.7 * method.rate, gamma=0.3 * method.rate)
    for ours, theirs in zip(
        method.fit((0.7, 0.3, 1.2)), model.fit(data.X, data.groups).precisions_, strict=True
    ):
        np.testing.assert_allclose(ours.toarray(), theirs.toarray(), atol=1e-9)


def test_all_methods_are_judged_by_the_librarys_extended_bic(data):
    search, method = ElemQSearch(criterion="ebic").fit(data.X, data.groups), METHODS["FGL"](data, np.inf)
    score = extended_bic(search.precisions_, method.correlations, method.sizes)
    assert score == pytest.approx(search.selection_.query("chosen")["score"].item())
    assert (
        extended_bic([-matrix for matrix in search.precisions_], method.correlations, method.sizes) == np.inf
    )


def test_each_method_recovers_an_easy_network_and_its_best_point_beats_its_bic(trials):
    assert trials["Elem-1"]["selection"].tolist() == ["heldout", "ebic", "best"]
    for table in trials.values():
        f1 = table.set_index("selection")["f1"]
        assert f1["best"] >= max(f1["ebic"], 0.85)
        assert (table["status"] == "ok").all()


def test_a_cap_is_reported_and_hides_the_other_seeds_mean(trials, capped):
    assert capped["status"].tolist() == ["capped", "capped"]
    means = mean_over_seeds(gather([*trials.values(), capped], PROFILE))
    assert means["f1"].isna().tolist() == (means["method"] == "FGL").tolist()
    line = next(line for line in markdown(means).splitlines() if "FGL" in line)
    assert line.count("capped at") == 4
    figure = draw_experiment(means, 1)
    assert any("cap" in text.get_text() for text in figure.legends[0].get_texts())
    marked = [axes for axes in figure.axes if any("cap" in line.get_label() for line in axes.lines)]
    assert [axes.get_title() for axes in marked] == ["One fit (CPU s)"]
    figure.draw_without_rendering()
    assert figure.legends[0].get_window_extent().y1 < min(axes.get_tightbbox().y0 for axes in figure.axes)


def test_tables_and_figures_show_the_mean_over_seeds(trials):
    seeds = [trials["FASJEM"].assign(seed=0, f1=[0.2, 0.5]), trials["FASJEM"].assign(seed=1, f1=[0.4, 0.9])]
    seeds[1]["status"] = ["ok", "grid_edge"]
    means = mean_over_seeds(gather(seeds, PROFILE))
    assert markdown(means).count("| 3 | 20 | 400 | FASJEM |  | 0.300 | 0.700† |") == 2
    drawn = [
        axes.lines[0].get_xydata() for axes in draw_experiment(means, 3).axes if axes.get_title() == "F1"
    ]
    np.testing.assert_allclose(drawn, [[[3, 0.3]], [[3, 0.7]]])


@pytest.mark.parametrize("profile", PROFILES.values(), ids=list(PROFILES))
def test_profiles_run_every_method_and_give_each_size_its_own_place_on_the_axis(profile):
    assert {trial.method for trial in profile.trials(first_seed=0).values()} == set(METHODS)
    for experiment, varied in VARIED.items():
        assert pd.DataFrame(profile.sizes[experiment])[varied].is_unique
