"""What one user has loaded, chosen and fitted. It lives on the server, so a refresh keeps it."""

import secrets
import threading
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from inarlc._control import Control
from inarlc._dashboard.shared.jobs import Job, explained
from inarlc._data.build import build_panel
from inarlc._data.panel import Panel
from inarlc._errors import InarlcError, ModelError
from inarlc._estimation.solution import Fitted
from inarlc._spec import Spec
from inarlc._studies.sweep import Recommendation, Sweep, recommend

T = TypeVar("T")
DEFAULT_CLASSES = (1, 5)

_results: "WeakKeyDictionary[Any, dict[Hashable, Any]]" = WeakKeyDictionary()


def once(owner: Any, key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, remembered while `owner` (a fit, run, panel or chart) lives.

    The result must not refer to its owner, or neither would ever be freed.
    """
    known = _results.setdefault(owner, {})
    if key not in known:
        known[key] = compute()
    result: T = known[key]
    return result


def forget(owner: Any) -> None:
    """Drop what `once` remembers for `owner`."""
    _results.pop(owner, None)


class Origin(NamedTuple):
    """Which data a run was fitted to."""

    file_name: str
    data_version: int


@dataclass(eq=False)
class Run:
    """One model fitted over a range of class counts."""

    number: int
    sweep: Sweep
    classes: tuple[int, ...]  # asked for; after Stop the sweep holds fewer
    file_name: str
    data_version: int

    @property
    def any_fit(self) -> Fitted:
        """For what the fits share: the data, the design and the settings."""
        return next(iter(self.sweep.fits.values()))

    @property
    def spec(self) -> Spec:
        return replace(self.any_fit.spec, classes=1)

    @property
    def recommendation(self) -> Recommendation:
        return once(self, "recommendation", lambda: recommend(self.sweep))

    @property
    def title(self) -> str:
        """Enough to tell this run from the others. It holds the user's text."""
        spec = self.spec
        parts = [
            str(self.any_fit.design.shape),
            ", ".join([*(name for name, _ in spec.dummies), *spec.covariates]),
            spec.family == "poisson" and "Poisson",
            not spec.autocorrelation and "no autocorrelation",
            spec.weights and "weighted",
            spec.exposure and "with exposure",
            spec.membership and "membership predictors",
            spec.gaps == "elapsed" and "elapsed gaps",
            spec.method == "quasi-em" and "quasi-EM",
        ]
        return f"Run {self.number}: {'; '.join(str(p) for p in parts if p)} ({self.file_name})"


@dataclass(eq=False)
class Workspace:
    owner: str = ""  # the browser it belongs to
    token: str = field(default_factory=lambda: secrets.token_urlsafe(18))
    seen: float = field(default_factory=time.time)

    frame: pd.DataFrame | None = None  # long
    file_name: str = ""
    data_version: int = 0
    options: dict[str, Any] = field(default_factory=dict)  # Spec's fields, except classes
    classes: tuple[int, int] = DEFAULT_CLASSES  # fewest and most

    runs: list[Run] = field(default_factory=list)
    run: Run | None = None  # holds the chosen fit
    chosen: int = 0  # its class count

    jobs: dict[str, Job] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)  # widget values, by key
    store: dict[str, Any] = field(default_factory=dict)  # whatever else a page keeps
    on_close: dict[Hashable, Callable[[], None]] = field(default_factory=dict)

    _panels: dict[Hashable, Panel | InarlcError] = field(default_factory=dict)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def load(
        self,
        frame: pd.DataFrame | None,
        file_name: str,
        options: Mapping[str, Any],
        classes: tuple[int, int] | None = None,
    ) -> None:
        """Replace the data and every setting. Earlier runs stay, and say that they are stale."""
        with self._lock:
            if frame is not self.frame:
                self.data_version += 1
            self.frame, self.file_name = frame, file_name
            self.options = dict(options)
            self.classes = classes or self.classes
            self._panels = {}

    def spec(self) -> Spec:
        """The current settings, with one class. Raises if they are not valid."""
        return Spec.of(**self.options)

    def panel(self, spec: Spec | None = None) -> Panel:
        """The data as a fit would see them. Checked once for each choice of columns."""
        if self.frame is None:
            raise ModelError("There are no data yet. Open a file or a sample on the Data page.")
        spec = spec or self.spec()
        key = replace(
            spec,
            classes=1,
            shape=None,
            dummies=(),
            family="negbin",
            method="ml",
            starts=1,
            seed=0,
        )
        found = self._panels.get(key)
        if found is None:
            try:
                found = build_panel(self.frame, spec)
            except InarlcError as error:
                found = explained(error)
            # The Data and Model pages may each be looking at their own.
            self._panels = dict([*self._panels.items(), (key, found)][-2:])
        if isinstance(found, InarlcError):
            raise explained(found)
        return found

    @property
    def fitted(self) -> Fitted | None:
        """The fit that the result pages follow."""
        with self._lock:
            return self.run.sweep.fits[self.chosen] if self.run else None

    def add_run(
        self,
        sweep: Sweep,
        *,
        classes: Sequence[int] = (),
        like: Run | Origin | None = None,
        choose: bool = True,
    ) -> Run:
        """Add a sweep with at least one fit to the history. It was fitted to the data of the
        run `like`, or else to the current data. Safe to call from a job.
        """
        with self._lock:
            run = Run(
                max((run.number for run in self.runs), default=0) + 1,
                sweep,
                tuple(classes or sorted({*sweep.fits, *sweep.failures})),
                like.file_name if like else self.file_name,
                like.data_version if like else self.data_version,
            )
            self.runs = [*self.runs, run]
            if choose or self.run is None:
                self.choose(run)
        return run

    def choose(self, run: Run, classes: int | None = None) -> None:
        """Follow this fit; by default the recommended one, or failing that the simplest."""
        fits = run.sweep.fits
        if classes is None or classes not in fits:
            classes = run.recommendation.classes or min(fits)
        with self._lock:
            self.run, self.chosen = run, classes

    def rename(self, names: Sequence[str]) -> None:
        """Name the chosen fit's classes. Raises if a name is blank or used twice."""
        with self._lock:
            if self.run is not None:
                fits = self.run.sweep.fits
                fits[self.chosen] = fits[self.chosen].renamed(names)
                forget(self.run)

    def staleness(self) -> str | None:
        """What has changed since the chosen fit was made: "data", "settings" or nothing."""
        run = self.run
        if run is None:
            return None
        if run.data_version != self.data_version:
            return "data"
        try:
            return None if self.spec() == run.spec else "settings"
        except InarlcError:
            return "settings"

    def start(self, key: str, title: str, work: Callable[[Control], Any]) -> Job:
        """Run `work` in the background as `jobs[key]`, unless that job is still running."""
        with self._lock:
            if not (key in self.jobs and self.jobs[key].running):
                self.jobs = {**self.jobs, key: Job(title, work)}
            return self.jobs[key]

    def dismiss(self, prefix: str) -> None:
        """Forget the jobs with such keys that ended without a result."""
        with self._lock:
            self.jobs = {
                key: job
                for key, job in self.jobs.items()
                if not key.startswith(prefix) or job.running or job.result is not None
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
