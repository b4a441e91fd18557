"""Finding motifs in the beat labels before an event."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gpuecg.aliases import Ints, PathLike
from gpuecg.cohort.run import opened, require_ecg
from gpuecg.discovery import words
from gpuecg.discovery.groups import Groups, read_groups
from gpuecg.discovery.inputs import RunLike, TableLike
from gpuecg.discovery.motifs import page
from gpuecg.discovery.motifs.evidence import weigh
from gpuecg.discovery.motifs.method import (
    FEWEST_PATIENTS,
    METHODS,
    Motif,
    active_regions,
)
from gpuecg.discovery.motifs.stages import Search, find_in_stages
from gpuecg.discovery.motifs.stretches import CASES, by_patient, list_stretches, score_stretches
from gpuecg.discovery.output import Output
from gpuecg.discovery.tasks import held_for, in_order
from gpuecg.discovery.validation import fingerprints
from gpuecg.errors import GpuecgError, check_number
from gpuecg.pages.result import Report
from gpuecg.parallel.executor import Executor

if TYPE_CHECKING:
    from distributed import Client

_MOST_FOLDS = 25


def find_motifs(
    run: RunLike,
    out: PathLike | None = None,
    *,
    events: TableLike | None = None,
    controls: RunLike | Iterable[RunLike] = (),
    width: int = 10,
    method: str = "gibbs2",
    working_set: int | None = None,
    restarts: int = 100,
    seed: int = 0,
    event_class: str | None = None,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Report:
    """Find a stretch of beat labels that patients share before their first event, and test it.

    The labels are N (normal), S (supraventricular), V (ventricular) and P (paced). A second motif
    is sought among the patients who lack the first. A motif is significant if shuffled labels would
    not give it, and if it is commoner in patients with events than in controls, over equal lengths.
    With under four controls, it must lie nearer the event than the recording's start instead.

    Parameters
    ----------
    run : Run or path
        The scored records. Its patients with no event are controls.
    out : path, optional
        The folder for the page, its tables and `model.json`. By default `motifs` in the run.
    events : DataFrame or path, optional
        A row an event: `record` and `time_s`, in seconds or H:MM:SS from the start of the
        recording, or blank for no event. An optional column `patient` keeps one person's records
        together. By default the events are the `#vfon:` lines of WFDB headers.
    controls : Run or path, or a list of them
        Further runs of people with no event, a record each. Controls take no part in the search.
    width : int
        The motif's length in beats, from 2 to 16.
    method : {"gibbs2", "seeded-consensus", "gibbs", "tcm", "consensus"}
        The search. "gibbs2" is Gibbs sampling that also chooses which patients share the motif, and
        "seeded-consensus" starts from its result. Plain Gibbs sampling, the two-component mixture
        and greedy consensus use every patient.
    working_set : int, optional
        How many patients "gibbs2" takes to share the motif, 3 or more. By default it stops before
        the clearest fall in what one more patient adds.
    restarts : int
        The number of searches from random starts, of which the best is kept.
    seed : int
        The same seed gives the same result.
    event_class : str, optional
        Count only the events with this value in the column `class`.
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

        - "motifs": each `motif`'s commonest `labels`, its number of `members`, their log odds
          (`score`), and that of the weakest, which is the `threshold` for a match; then its `p`,
          whether that is `significant`, and its parts `p_order`, `p_timing` and `p_controls`.
        - "scores": each `record`'s `patient` and best `score` for each `motif`, whether it is
          `flagged` as a match, the share of `half_hours_flagged`, and `first_delay_min` and
          `last_delay_min` from its best match to the event.
        - "summary": the shares of patients flagged by `group`, with `test` in-sample or held out.
        - "left_out": each unused `record`, with the `reason`.

    References
    ----------
    Syed Z (2009). Computational Methods for Physiological Data. PhD thesis, MIT, section 4.3.1.

    Examples
    --------
    After `gpuecg.run_demo()`, whose patients share only lone premature beats:

    >>> import gpuecg
    >>> run = gpuecg.open_run("gpuecg-demo/run")
    >>> events = run.scores[["record"]].head(12).assign(time_s=1800)
    >>> report = gpuecg.find_motifs(run, "motifs", events=events, width=3, working_set=9)
    >>> best = report.tables["motifs"].iloc[0]
    >>> print(best["labels"].count("N"), "of 3 beats are normal; significant:", best["significant"])
    2 of 3 beats are normal; significant: False
    """
    check_number("width", width, least=2, most=words.LONGEST, whole=True)
    check_number("restarts", restarts, least=1, whole=True)
    check_number("seed", seed, least=0, whole=True)
    if method not in METHODS:
        raise GpuecgError(f"The method is {method!r}. Give one of: {', '.join(METHODS)}.")
    if working_set is not None:
        check_number("The working set", working_set, least=FEWEST_PATIENTS, whole=True)
        if method not in ("gibbs2", "seeded-consensus"):
            raise GpuecgError(f"{method} uses every patient. Leave out --working-set.")
    executor = Executor(client, scheduler, workers, "cpu")
    run = opened(run)
    require_ecg(run, "a search for motifs")
    output = Output("motifs", "Motifs before events", run, out)
    groups = read_groups(run, events, controls, event_class)
    listed = list_stretches(groups, width)
    cases = by_patient(listed)
    patients, regions = np.array(list(cases)), [active_regions(o, width) for o in cases.values()]
    if sum(len(region.words) > 0 for region in regions) < FEWEST_PATIENTS:
        raise GpuecgError(
            f"Under {FEWEST_PATIENTS} patients of {run.path} have ectopic beats before an event. "
            "Give more patients, or check the events' times."
        )

    for_folds, for_test = np.random.default_rng(seed).spawn(2)
    everyone = np.arange(len(patients))
    folds = np.array_split(for_folds.permutation(everyone), min(len(patients), _MOST_FOLDS))
    whole = Search(regions, everyone, method, working_set, restarts, seed, motifs=2)
    searches = [whole] + [
        replace(
            whole,
            rows=np.setdiff1d(everyone, fold),
            restarts=-(-restarts // 5),
            seed=seed + k,
            motifs=1,
        )
        for k, fold in enumerate(folds, 1)
    ]
    with held_for(executor, len(listed)) as held:
        motifs, *of_folds = in_order(
            held, find_in_stages, searches, lambda s: s, "searching for motifs"
        )
        evidence = weigh(held, motifs, listed, learnt_here=True, rng=for_test)
        untaught = [
            (own[0], patients[fold]) for own, fold in zip(of_folds, folds, strict=True) if own
        ]
        scores, tested = _score(held, groups, listed, motifs, untaught)
    members = {(k, name) for k, motif in enumerate(motifs, 1) for name in patients[motif.members]}
    scores["member"] = [
        row.group == CASES and (row.motif, row.patient) in members for row in scores.itertuples()
    ]

    table = pd.DataFrame(
        {"members": len(m.members), "score": m.score, "threshold": m.threshold} for m in motifs
    )
    kept, length = sum(r.kept.sum() for r in regions), sum(r.length for r in regions)
    table = table.assign(share_removed=1 - kept / length).join(evidence.table)
    page.give_verdict(output, motifs, evidence, "Found", "No motif was found")
    page.add_members(output, motifs, evidence, scores)
    page.add_motifs(output, "motifs", motifs, evidence, table)
    page.add_shares(
        output, motifs[0], evidence, {"in-sample": scores[scores["motif"] == 1], "held out": tested}
    )
    output.add("scores", "Each record", "Delays run from the best match to the event.", scores)
    groups.describe(output)
    return output.write(
        f"Motifs of {width} beats were sought by {method}, with {restarts} restarts and seed "
        f"{seed}, in the labels before each record's first event. A patient's records were pooled, "
        f"and controls took no part. {page.TESTS} {page.SEARCH_ALLOWED_FOR} A patient's score is "
        "the best log odds of any stretch, and it is flagged if it reaches that of the motif's "
        "weakest member. For the shares held out, the search was repeated, with a fifth of the "
        f"restarts, without each of up to {_MOST_FOLDS} groups of patients in turn.",
        {
            "motifs": [
                {
                    "counts": m.counts,
                    "background": m.background,
                    "threshold": m.threshold,
                    "significant": passed,
                }
                for m, passed in zip(motifs, table["significant"], strict=True)
            ],
            "learnt_from": fingerprints(groups, groups.events),
        },
    )


def _score(
    executor: Executor,
    groups: Groups,
    listed: pd.DataFrame,
    motifs: list[Motif],
    untaught: list[tuple[Motif, Ints]],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every record by the `motifs`; and by each fold's motif, the patients that it never saw."""
    scores = score_stretches(executor, groups.runs, listed, motifs + [m for m, _ in untaught])
    unseen = {(k, name) for k, (_, names) in enumerate(untaught, len(motifs) + 1) for name in names}
    is_final = scores["motif"] <= len(motifs)
    is_unseen = [r.group != CASES or (r.motif, r.patient) in unseen for r in scores.itertuples()]
    final = scores[is_final].sort_values("motif", kind="stable", ignore_index=True)
    return final, scores[~is_final & np.array(is_unseen)]
