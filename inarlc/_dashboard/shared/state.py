"""One user's workspace. It lives on the server, so a refresh keeps it.

Only the actions here change the record, and only a user, or a job that they started, calls them.
Drawing a page reads it.
"""

import secrets
import threading
import time
from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, TypeVar

import pandas as pd

from inarlc import Comparison, Fit, Study
from inarlc._control import Control
from inarlc._dashboard.shared.jobs import Job, explained
from inarlc._dashboard.shared.record import (
    DEFAULT_CLASSES,
    AnalysisRecord,
    ClassRange,
    Dataset,
    Draft,
    Run,
    Settings,
)
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._errors import Cure, InarlcError, ModelError
from inarlc._spec import Spec

T = TypeVar("T")
FINISH = "finish"


def finish_key(run: Run, classes: int) -> str:
    """The key of the job that works out a fit's intervals and checks."""
    return f"{FINISH}.{run.number}.{classes}"


@dataclass(eq=False)
class Note:
    """What the last action did that the user may not expect."""

    text: str
    set_aside: Settings | None = None  # what it replaced, to go back to
    fleeting: bool = False  # whether it goes once the user has seen it and changed page
    seen_on: str = ""


@dataclass(eq=False)
class Workspace:
    owner: str = ""  # the browser it belongs to
    token: str = field(default_factory=lambda: secrets.token_urlsafe(18))
    seen: float = field(default_factory=time.time)

    record: AnalysisRecord = field(default_factory=AnalysisRecord)
    revision: int = 0  # counts the changes to the record
    refused: str = ""  # an upload that cannot be analysed yet; nothing is fitted meanwhile
    note: Note | None = None

    jobs: dict[str, Job] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)  # what is only looked at, by widget
    store: dict[str, Any] = field(default_factory=dict)  # whatever else a page keeps
    on_close: dict[Hashable, Callable[[], None]] = field(default_factory=dict)

    _saved: Hashable = None
    _recalled: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    # Reading the record

    @property
    def data(self) -> Dataset:
        return self.record.settings.data

    @property
    def frame(self) -> pd.DataFrame | None:
        return self.data.frame

    @property
    def file_name(self) -> str:
        return self.data.file_name

    @property
    def options(self) -> Mapping[str, Any]:
        return MappingProxyType(self.record.settings.options)

    @property
    def classes(self) -> ClassRange:
        """The fewest and the most. A shape for each class fixes their number."""
        fixed = self.record.settings.fixed_classes
        return (fixed, fixed) if fixed else self.record.settings.classes

    @property
    def runs(self) -> tuple[Run, ...]:
        return self.record.runs

    @property
    def run(self) -> Run | None:
        return self.record.run

    @property
    def chosen(self) -> int:
        return self.record.chosen

    @property
    def fit(self) -> Fit | None:
        """The fit that the result pages follow. It never starts long work."""
        record = self.record
        return record.run.comparison[record.chosen].preview() if record.run else None

    def finished_fit(self, run: Run, classes: int) -> Fit:
        """For a job: the fit that is no preview, once any job that is finishing it has ended."""
        control, job = Control.of(), self.jobs.get(finish_key(run, classes))
        while job and not job.wait(0.2):
            control.check()
            control.report(job.fraction, job.message)
        return run.comparison[classes]

    def spec(self) -> Spec:
        """The current options, with one class. Raises if they are not valid."""
        return Spec.of(**self.options)

    def recall(self, name: str, key: Any, make: Callable[[], T]) -> T:
        """What `make()` gives or raises. It is worked out again only when `key` changes."""
        known, outcome = self._recalled.get(name, (None, None))
        if outcome is None or known != key:
            try:
                outcome = make()
            except InarlcError as error:
                outcome = explained(error)
            self._recalled[name] = key, outcome
        if isinstance(outcome, InarlcError):
            raise explained(outcome)
        return outcome

    def panel(self) -> Panel:
        """The data as a fit would see them. Checked once for each choice of columns."""
        data = self.data
        if (frame := data.frame) is None:
            raise ModelError("There are no data yet. Open a file or a sample on the Data page.")
        spec = self.spec()
        return self.recall("panel", (data, spec.reading()), lambda: build_panel(frame, spec))

    def staleness(self) -> str | None:
        """What has changed since the chosen fit was made: "data", "settings" or nothing."""
        settings, run = self.record.settings, self.record.run
        if run is None or settings.like(run.settings):
            return None
        return "settings" if settings.data is run.data else "data"

    @property
    def unsaved(self) -> bool:
        """Whether there are results, and no saved project holds the work as it stands."""
        return bool(self.runs or self.record.study) and self.work() != self._saved

    def work(self) -> Hashable:
        """Equal while there is nothing new to save. Following another fit is not work."""
        record = self.record
        unfitted = record.settings if record.settings_are_unfitted else None
        return tuple(run.stamp() for run in record.runs), record.study, unfitted

    # Actions on the settings

    def load(
        self,
        frame: pd.DataFrame | None,
        file_name: str,
        options: Mapping[str, Any],
        classes: ClassRange | None = None,
        *,
        upload: Any = None,
    ) -> None:
        """Replace the data and every setting. Earlier runs stay, and say that they are stale."""
        with self._lock:
            data = self.dataset(file_name, frame)
            data.upload = upload or data.upload
            self._change(
                settings=Settings(data, dict(options), classes or self.record.settings.classes)
            )
            self.refused, self.note = "", None

    def dataset(self, file_name: str, frame: pd.DataFrame | None) -> Dataset:
        """The one that already holds this table, or else a new one."""
        known = (data for data in self.record.datasets if data.holds(file_name, frame))
        return next(known, None) or Dataset(file_name, frame)

    def set(self, **options: Any) -> None:
        with self._lock:
            self.unset(*options)
            self._adjust(options={**self.options, **options})

    def unset(self, *names: str) -> None:
        with self._lock:
            settings = self.record.settings
            self._adjust(
                options={k: v for k, v in settings.options.items() if k not in names},
                drafts={k: v for k, v in settings.drafts.items() if k not in names},
            )

    def cure(self, cure: Cure) -> None:
        self.set(**{cure.option: cure.value})

    def set_classes(self, classes: ClassRange) -> None:
        fewest, most = classes
        self._adjust(classes=DEFAULT_CLASSES if most is None else (min(fewest, most), most))

    def enter(self, option: str, typed: Any, read: Callable[[Any], Any]) -> None:
        """Set an option to `read(typed)`. While that is refused, so is every fit."""
        with self._lock:
            error = None
            try:
                self.set(**{option: read(typed)})
            except InarlcError as refusal:
                error = explained(refusal)
            self._adjust(drafts={**self.record.settings.drafts, option: Draft(typed, error)})

    def bring(self, settings: Settings) -> None:
        """Take these settings, and offer a way back to any that would otherwise be lost."""
        with self._lock:
            before, lost = self.record.settings, self.record.settings_are_unfitted
            self._change(settings=settings)
            self.refused, self.note = "", None
            if before.data is not settings.data and before.data.frame is not None:
                self.note = Note(f"{before.data.file_name} has been set aside.", before)
            elif lost and not before.like(settings):
                self.note = Note("Settings that you had not yet run have been set aside.", before)

    def tell(self, text: str, *, fleeting: bool = False) -> None:
        """Add to what the last action has to say."""
        before = self.note or Note("", fleeting=fleeting)
        self.note = Note(
            f"{text} {before.text}".strip(), before.set_aside, before.fleeting and fleeting
        )

    def go_back(self, note: Note) -> None:
        if note.set_aside is not None:
            self._change(settings=note.set_aside)
        self.note = None

    # Actions on the results

    def add_run(self, comparison: Comparison, data: Dataset) -> Run:
        """Add a comparison of these data to the history, unless it is there already."""
        with self._lock:
            run = Run(len(self.runs) + 1, comparison, data)
            if known := next(filter(run.repeats, self.runs), None):
                return known
            self._change(runs=(*self.runs, run))
            self._align_logs(run.data)
            return run

    def choose(self, run: Run, classes: int | None = None) -> None:
        """Show this fit; by default the recommended one, or failing that the simplest."""
        self._change(run=run, chosen=run.count_or_best(classes))

    def follow(self, run: Run, classes: int | None = None) -> None:
        """Show this fit, and bring its data and settings to the Model page."""
        with self._lock:
            self.choose(run, classes)
            self.bring(run.settings)

    def rename(self, run: Run, classes: int, names: Sequence[str]) -> None:
        """Name a fit's classes. Raises if a name is blank or used twice."""
        with self._lock:
            run.comparison = run.comparison.with_fit(run.comparison[classes].rename(names))
            self._align_logs(run.data)

    def supply(
        self, data: Dataset, frame: pd.DataFrame, comparisons: Mapping[Run, Comparison]
    ) -> None:
        """Give a dataset its table, or a wider one, and its runs the same fits with that table."""
        with self._lock:
            data.frame, self._recalled = frame, {}
            for run, comparison in comparisons.items():
                run.comparison = comparison
            self._change()

    def keep_study(self, study: Study) -> None:
        self._change(study=study)

    def mark_saved(self, work: Hashable) -> None:
        self._saved = work

    def _align_logs(self, data: Dataset) -> None:
        fits = [fit for run in self.runs if run.data is data for fit in run.fits]
        for fit in fits:
            fit.align_log(fits)

    def _adjust(self, **changes: Any) -> None:
        with self._lock:
            self._change(settings=replace(self.record.settings, **changes))

    def _change(self, **changes: Any) -> None:
        with self._lock:
            self.record = replace(self.record, **changes)
            self.revision += 1

    # Jobs

    def start(self, key: str, title: str, work: Callable[[], Any]) -> Job:
        """Run `work` in the background as `jobs[key]`, unless that job is still running."""
        with self._lock:
            if not self.busy(key):
                self.jobs = {**self.jobs, key: Job(title, work)}
            return self.jobs[key]

    def report(self, key: str, change: Callable[[], Any]) -> Any:
        """Make a job's change to the record, unless the workspace was cleared while it worked."""
        with self._lock:
            return change() if key in self.jobs else None

    def abandon(self, prefix: str, keep: Container[str] = ()) -> None:
        """Stop the jobs with such keys, and forget that they were ever started."""
        with self._lock:
            gone = [key for key in self.jobs if key.startswith(prefix) and key not in keep]
            for key in gone:
                self.jobs[key].stop()
            self.jobs = {key: job for key, job in self.jobs.items() if key not in gone}

    def dismiss(self, prefix: str) -> None:
        """Forget the jobs with such keys that failed or were stopped."""
        with self._lock:
            self.jobs = {
                key: job
                for key, job in self.jobs.items()
                if not key.startswith(prefix) or job.running or job.finished
            }

    def busy(self, key: str | None = None) -> bool:
        """Whether that job, or any job, is running."""
        return any(job.running for name, job in self.jobs.items() if key in (None, name))

    def close(self) -> None:
        """Stop the jobs and let go of everything, even if a widget still refers to this object."""
        with self._lock:
            for job in self.jobs.values():
                job.stop()
                job.result = None
            for release in list(self.on_close.values()):
                release()
            vars(self).update(vars(Workspace(token=self.token, _lock=self._lock)))
