"""Learning a forecast of an event from the RR intervals that come before it."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpuecg.aliases import PathLike
from gpuecg.cohort.run import opened, require_ecg
from gpuecg.discovery.forecast import page, recipes, trials
from gpuecg.discovery.forecast.demographics import read_demographics
from gpuecg.discovery.forecast.episodes import list_episodes, measure_classes
from gpuecg.discovery.forecast.evidence import try_splits, weigh_recipe
from gpuecg.discovery.forecast.method import fit
from gpuecg.discovery.groups import read_groups
from gpuecg.discovery.inputs import RunLike, TableLike
from gpuecg.discovery.output import Output
from gpuecg.discovery.significance import LEVEL
from gpuecg.discovery.tasks import held_for
from gpuecg.discovery.validation import fingerprints
from gpuecg.errors import check_number
from gpuecg.pages.result import Report
from gpuecg.parallel.executor import Executor

if TYPE_CHECKING:
    from distributed import Client

_SPLITS_TO_SETTLE = 3 * trials.FOLDS  # the number of components


def train_forecast(
    run: RunLike,
    out: PathLike | None = None,
    *,
    events: TableLike | None = None,
    controls: RunLike | Iterable[RunLike] = (),
    classes: Sequence[str] | None = None,
    demographics: TableLike | None = None,
    lead_s: float = 300,
    beats: int = 1600,
    splits: int = 200,
    seed: int = 0,
    event_class: str | None = None,
    against: str | None = None,
    features: str | Sequence[str] | None = None,
    components: int | None = None,
    permutations: int = 199,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Report:
    """Learn to tell the RR intervals before an event from others, and test that on new patients.

    An episode is a stretch of RR intervals. A linear support vector machine (SVM) and a decision
    tree learn from one episode of a class from each patient, and are tested on held-out patients.
    The verdict comes from learning it all again with the classes shuffled. The tests have equal
    classes, so the positive predictive value in use would be far lower.

    Parameters
    ----------
    run : Run or path
        The scored records. Its patients with no event are controls.
    out : path, optional
        The folder for the page, its tables and `model.json`. By default `forecast` in the run.
    events : DataFrame or path, optional
        A row an event: `record` and `time_s`, in seconds or H:MM:SS from the start of the
        recording, or blank for no event. An optional column `patient` keeps one person's records
        together. By default the events are the `#vfon:` lines of WFDB headers.
    controls : Run or path, or a list of them
        Further runs of people with no event, a record each.
    classes : pair of str, optional
        In place of controls, compare two values of the events' column `class`. The first is the
        case.
    demographics : DataFrame or path, optional
        A row a `record`, with columns of numbers that all become features.
    lead_s : float
        The warning time: an episode ends this long before its event.
    beats : int
        The RR intervals in an episode, from 256 to 8,192.
    splits : int
        How many times the patients are split at random, with a quarter held out.
    seed : int
        The same seed gives the same result.
    event_class : str, optional
        Count only the events with this value in the column `class`.
    against : {"controls", "earlier"}, optional
        Compare with each hour of the controls, or with the earlier hours of the records that have
        the events. By default the controls, unless the run has under four and no others are given.
    features : str or list of str, optional
        Any of "dfa" (two exponents of detrended fluctuation analysis), "mean-nn", "power" (ten
        spectral bins), "components" (the intervals' principal components) and "demographics". By
        default all that there are.
    components : int, optional
        How many principal components. By default as many as pass Gavish and Donoho's threshold in
        the median training set, and at least one.
    permutations : int
        The most shuffles for the test, 20 or more. It stops once ten have done as well.
    client : distributed.Client, optional
        Your own Dask client to run on. Give at most one of `client`, `scheduler` and `workers`.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    workers : int, optional
        The tasks at once on this machine; 1 starts no cluster. By default one for each 50 records,
        up to one a core. The result is the same for any number.

    Returns
    -------
    Report
        Its first finding is the verdict. Its `tables` are:

        - "test": each `classifier`'s `auc` in the test, its `p`, whether that is `significant`, and
          the number of `shuffles`.
        - "summary": the `mean` and `sd` over splits of each `measure` (accuracy, sensitivity,
          specificity, ppv, npv, auc), by `classifier` and for true and shuffled `labels`.
        - "comparison": the same by `features`: the components alone, the others alone, and all.
        - "splits": those measures in each split.
        - "episodes": each episode's `record`, `patient`, `end_s`, `case` and features.
        - "left_out": each unused `record`, with the `reason`.

    References
    ----------
    Au Yeung WT (2016). Prediction of Sudden Cardiac Arrest for Patients with Congestive Heart
    Failure. PhD thesis, University of Washington, chapters 4 and 5.

    Examples
    --------
    After `gpuecg.run_demo()`. It has no events to foresee, so tell fast hearts from slow ones:

    >>> import gpuecg
    >>> run = gpuecg.open_run("gpuecg-demo/run")
    >>> events = run.scores.sort_values("mean_hr")[["record"]].assign(time_s=1500)
    >>> events["class"] = ["slow"] * 20 + ["between"] * 20 + ["fast"] * 20
    >>> report = gpuecg.train_forecast(
    ...     run, "forecast", events=events, classes=["fast", "slow"], beats=256, splits=5,
    ...     permutations=20,
    ... )
    >>> test = report.tables["test"]
    >>> print(test["classifier"].tolist(), test["auc"].min() > 0.8, test["significant"].all())
    ['svm', 'tree'] True True
    """
    check_number("The warning time in seconds", lead_s, least=0)
    check_number("beats", beats, least=256, most=8192, whole=True)
    check_number("splits", splits, least=2, whole=True)
    check_number("seed", seed, least=0, whole=True)
    check_number("permutations", permutations, least=round(1 / LEVEL), whole=True)
    sets = recipes.choose_sets(features, components, demographics is not None)
    executor = Executor(client, scheduler, workers, "cpu")
    run = opened(run)
    require_ecg(run, "a forecast")
    output = Output("forecast", "Early warning from RR intervals", run, out)
    groups = read_groups(run, events, controls, event_class)
    listed, others = list_episodes(groups, classes, against)

    for_splits, for_test, for_model = np.random.default_rng(seed).spawn(3)
    with held_for(executor, len(listed[["run", "record"]].drop_duplicates())) as held:
        measured = measure_classes(held, groups, listed, lead_s, beats)
        extra = read_demographics(demographics, measured.listed, None)
        episodes = measured.episodes(extra)
        divided = list(trials.splits(episodes, max(splits, _SPLITS_TO_SETTLE), for_splits))
        taught = [training for training, _ in divided[:_SPLITS_TO_SETTLE]]
        recipe = recipes.settle_recipe(sets, components, episodes, taught)
        compared = recipes.comparison(sets, recipe)
        tried = try_splits(held, episodes, divided[:splits], compared, for_splits)
        sample = episodes[trials.one_each(episodes, for_test)]
        evidence = weigh_recipe(held, sample, recipe, seed, permutations)
    everyone = trials.balanced(trials.one_each(episodes, for_model), episodes.case, for_model)

    page.give_verdict(output, evidence, others, "Found", "No forecast was found")
    page.add_test(output, "test", evidence, measured, lead_s)
    page.add_splits(output, tried, "+".join(sets))
    page.add_episodes(output, measured)
    groups.describe(output)
    used = [f"{name} ({recipe.components})" if name == "components" else name for name in sets]
    about = {
        "beats": beats,
        "lead_s": lead_s,
        "demographics": list(extra),
        "features": sets,
        "against": others,
        "significant": evidence.table["significant"].any(),
        "learnt_from": fingerprints(groups, measured.listed.iloc[everyone]),
    }
    return output.write(
        f"An episode is {beats} RR intervals. Its features are: {', '.join([*used, *extra])}. A "
        f"linear SVM and a decision tree were fitted in each of {splits} splits by patient, with "
        f"seed {seed}. Each side of a split has equal classes, and one episode of a class from a "
        "patient. Components, scaling and the filling of missing values were fitted within each "
        f"training set. The test repeats a {trials.FOLDS}-fold cross-validation with the classes "
        "shuffled among patients, or swapped within a patient who has both, and is significant "
        f"under {LEVEL}. The saved model was fitted as in a split, with the same number of "
        "components and no patient held out.",
        about | fit(episodes[everyone], recipe),
    )
