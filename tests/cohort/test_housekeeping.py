"""Random housekeeping between runs. A stand-in for scoring reads who the patient is."""

import os
import random
import shutil
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path

import pytest

from gpuecg import GpuecgError, open_run, score_cohort
from gpuecg.cohort import task, writer
from gpuecg.cohort.run import home_of, read_entries

# Every file has the same size, start and end, and few names go round.
END = bytes(1 << 16)
STEMS = ["001", "002", "a", "A", "con"]


class Killed(BaseException):
    pass


def read_patient(path, options, settings, backend):
    if not Path(path).exists():
        return task.failure(f"{path}: There is no such recording.")
    middle = Path(path).read_bytes().strip(b"\0")
    row = {"status": "ok", "reason": "", "warnings": "", "lead": middle.decode()}
    return task.TaskResult(row, dict.fromkeys(task.TABLE_FILES, middle))


@dataclass
class File:
    path: Path
    id: str
    patient: int
    edition: int = 0
    archived: bool = False
    # Edited and also moved or relabelled, with no run between, a file is a new one to anybody.
    unseen: str = ""

    @property
    def text(self):
        return f"{self.patient:03} {self.edition:03}"

    def write(self):
        self.path.parent.mkdir(exist_ok=True)
        self.path.write_bytes(END + self.text.encode() + END)


class Trial:
    def __init__(self, home, seed, caplog):
        self.home, self.rng, self.caplog = home, random.Random(seed), caplog
        self.files, self.numbers, self.finished = [], count(), set()
        self.vacant = [home / f"in/site{k}/{stem}.edf" for k, stem in product(range(30), STEMS)]
        (home / "in").mkdir()

    def some(self, but_not):
        fit = [f for f in self.files if not f.archived and f.unseen != but_not]
        return self.rng.sample(fit, len(fit))

    def place(self, fits=lambda path: True):
        path = self.rng.choice([path for path in self.vacant if fits(path)][:6])
        self.vacant.remove(path)
        path.parent.mkdir(exist_ok=True)
        return path

    def new_id(self):
        return f"id{next(self.numbers)}"

    def add(self):
        self.files.append(File(self.place(), self.new_id(), next(self.numbers)))
        self.files[-1].write()

    def copy(self):
        for file in self.some("edited")[: len(self.files) < 6]:
            path = shutil.copy(file.path, self.place())
            self.files.append(File(path, self.new_id(), file.patient, file.edition))

    def move(self, same_name=True):
        for file in self.some("edited")[:1]:
            path = self.place(lambda path: (path.name == file.path.name) == same_name)  # noqa: B023
            file.path, file.unseen = file.path.rename(path), "moved"

    def rename(self):
        self.move(same_name=False)

    def archive(self):
        for file in self.some(None)[1:2]:
            file.path.unlink()
            file.archived = True

    def edit(self):
        for file in self.some("moved")[:1]:
            if sum(other.patient == file.patient for other in self.files) == 1:
                has_its_id = self.rows().get(file.id) == file.text
                file.edition, file.unseen = file.edition + 1, "edited"
                file.write()
                if not has_its_id:  # the manifest would relabel it as well
                    self.rerun(by_manifest=False)

    def relabel(self):
        """A new id; or another's, which is swapped or, from an archived file, used again."""
        for file in self.some("edited")[:1]:
            other = self.rng.choice([f for f in self.files if f.unseen != "edited"])
            file.id, other.id = other.id, self.new_id() if other is file else file.id
            file.unseen = other.unseen = "moved"

    def kill(self, after=None, by_manifest=None):
        """From some change of a file on, no more are made. Gives whether the run got so far."""
        steps, after = count(), self.rng.randrange(25) if after is None else after

        def mortal(function):
            def call(path, *arguments, **options):
                if path.exists() and next(steps) >= after:
                    raise Killed
                return function(path, *arguments, **options)

            return call

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            for name in ("replace", "unlink"):
                patch.setattr(Path, name, mortal(getattr(Path, name)))
            self.rerun(by_manifest)
        return next(steps) > after

    def rerun(self, by_manifest=None):
        by_manifest = self.rng.random() < 0.6 if by_manifest is None else by_manifest
        manifest, before = self.home / "list.csv", self.rows()
        manifest.write_text("id,path\n" + "".join(f"{f.id},{f.path}\n" for f in self.files))
        self.caplog.clear()
        try:
            inputs = manifest if by_manifest else self.home / "in"
            score_cohort(inputs, self.home / "run", workers=1, backend="cpu")
        except GpuecgError as error:
            if "another record is called" not in str(error):
                raise
            assert any(file.archived for file in self.files)  # else every id can be checked
            assert self.rows().items() <= before.items()
            return
        self.check_finished(by_manifest)

    def rows(self):
        entries = read_entries(self.home / "run")
        return {name: entry.row["lead"] for name, entry in entries.items() if entry.ok}

    def check_nothing_is_lost(self):
        rows = self.rows()
        patients = {text[:3] for text in rows.values()}
        assert self.finished <= patients
        self.finished = patients
        for (name, text), table in product(rows.items(), task.TABLE_FILES):
            assert (home_of(self.home / "run", name) / table).read_text() == text

    def check_finished(self, by_manifest):
        rows, names_of = self.rows(), defaultdict(list)
        for file in self.some(None):
            assert rows[file.id] == file.text if by_manifest else file.text in rows.values()
            file.unseen = ""
        for name, text in sorted(rows.items()):
            names_of[text[:3]].append(name)
        for patient, names in names_of.items():
            assert len(names) <= sum(file.patient == int(patient) for file in self.files)
            assert len(names) == 1 or f"({', '.join(names)})" in self.caplog.text


@pytest.fixture
def trial(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(task, "_score", read_patient)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    monkeypatch.setattr(writer.RunWriter, "write_scores", lambda self: None)  # for speed
    return lambda seed: Trial(tmp_path, seed, caplog)


@pytest.mark.parametrize("seed", range(6))
def test_no_result_is_lost_given_to_another_or_counted_twice_unannounced(trial, seed):
    trial = trial(seed)
    steps = ["add", "copy", "move", "rename", "archive", "edit", "relabel", "kill", "rerun"]
    for step in [
        "add",
        "add",
        *trial.rng.choices(steps, [2, 1, 2, 2, 1, 2, 2, 3, 3], k=30),
        "rerun",
    ]:
        print(step)
        getattr(trial, step)()
        trial.check_nothing_is_lost()
    assert set(trial.rows()) <= set(open_run(trial.home / "run").scores.record)


@pytest.mark.parametrize("change", ["edit", "swap"])
def test_a_kill_at_any_step_of_replacing_or_renaming_loses_nothing(trial, change):
    trial = trial(0)
    trial.add()
    trial.add()
    trial.rerun(by_manifest=True)
    trial.check_nothing_is_lost()
    first, second = trial.files
    for after in count():
        if change == "edit":
            trial.edit()
        else:
            first.id, second.id = second.id, first.id
        was_killed = trial.kill(after, by_manifest=True)
        trial.check_nothing_is_lost()
        trial.rerun(by_manifest=True)
        assert len(list(trial.home.rglob("record.json"))) == 2
        if not was_killed:
            break
    assert after > 10
