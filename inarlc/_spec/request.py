"""`Spec`, on which every option of a fit is declared."""

# ruff: noqa: RUF009  (`Option.field` gives a dataclass field.)

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import partial
from typing import Any

from inarlc._errors import Cure, ModelError
from inarlc._spec.option import Group, Kind, Option, column_name
from inarlc._spec.per_count import PerCount, per_count
from inarlc._spec.reading import Reading
from inarlc._spec.terms import Dummy, Shape, tidy_dummies, tidy_shape, tidy_zero_inflation
from inarlc._spec.values import one_of, several

MAX_CLASSES = 12
_FAMILIES = {
    "negbin": "Negative binomial",
    "negbinp": "Negative binomial, with power variance",
    "poisson": "Poisson",
    "ordinal": "Counts with a ceiling, or yes/no",
}


def _family(given: Any) -> str:
    one_of("family", given, tuple(_FAMILIES))
    return str(given)


@dataclass(frozen=True)
class Spec(Reading):
    """Everything that decides a fit, apart from the data. Fields are `inarlc.fit`'s options."""

    classes: int = Option(
        Kind.WHOLE,
        Group.CURVES,
        "Classes",
        f"How many kinds of trajectory, from 1 to {MAX_CLASSES}.",
        default=1,
        span=(1, MAX_CLASSES),
    ).field()
    shape: Shape | tuple[Shape, ...] | None = Option(
        Kind.SHAPE,
        Group.CURVES,
        "Shape",
        "How the log mean bends with time. Quadratic by default, or linear below four times. "
        "A list of polynomials gives each class its own.",
        default=None,
        tidy=per_count(tidy_shape),
        says="{}",
    ).field()
    dummies: tuple[Dummy, ...] = Option(
        Kind.DUMMIES,
        Group.CURVES,
        "Dummies",
        "Shifts in level, each with a name and its times: a list, or a range.",
        default=None,
        tidy=tidy_dummies,
        says="shifts for {}",
    ).field()
    covariates: tuple[str, ...] = Option(
        Kind.COLUMNS,
        Group.CURVES,
        "Covariates",
        "Columns that shift the mean within each class. They may change over time. "
        "For what predicts the class itself, use membership predictors.",
        default=(),
        says="adjusted for {}",
        reads_data=True,
    ).field()
    interactions: tuple[str, ...] = Option(
        Kind.COLUMNS,
        Group.EFFECTS,
        "Covariates that bend the curve",
        "Columns, such as a trial's arm, whose effect may change over time. Each joins the "
        "covariates, with its products with the shape's terms.",
        default=(),
        says="{} by time",
        widens=True,
    ).field()
    shared: tuple[str, ...] = Option(
        Kind.TERMS,
        Group.EFFECTS,
        "The same in all classes",
        'Terms such as "alpha", "phi" or a covariate. "time" makes the curves parallel.',
        default=(),
        says="shared {}",
        widens=True,
    ).field()
    categorical: tuple[str, ...] = Option(
        Kind.COLUMNS,
        Group.CURVES,
        "Treat as categories",
        "For numbers that are codes. Text and labelled columns are categories already.",
        default=(),
        says="{} as categories",
        reads_data=True,
    ).field()
    weights: str | None = Option(
        Kind.COLUMN,
        Group.CURVES,
        "Sampling weights",
        "A column with one weight a subject. Their scale does not matter.",
        default=None,
        says="weighted by {}",
        reads_data=True,
    ).field()
    exposure: str | None = Option(
        Kind.COLUMN,
        Group.CURVES,
        "Exposure",
        "A column that multiplies the mean, such as time at risk. Curves are per unit of it.",
        default=None,
        tidy=per_count(partial(column_name, "exposure")),
        says="exposure {}",
        reads_data=True,
    ).field()
    family: str | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Family",
        "The paper's negative binomial has a variance of φ times the mean, and Poisson fixes φ at "
        "1. Either finds too many classes if the variance grows faster, as power variance allows. "
        "The ordinal family is for days out of 28, item scores, and 0 or 1.",
        default=None,
        paper="negbin",
        choices=_FAMILIES,
        tidy=per_count(_family),
        says={
            "negbin": "negative binomial",
            "negbinp": "negative binomial with power variance",
            "poisson": "Poisson",
            "ordinal": "ordinal",
        },
    ).field()
    top_coded: bool = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "The highest count",
        'Say so if it stands for "or more", as in "10 or more". The family is then ordinal.',
        default=False,
        choices={False: "Means just that", True: 'Stands for "or more"'},
        says={True: "top-coded"},
    ).field()
    autocorrelation: bool = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Autocorrelation",
        "Whether a high count tends to be followed by another, even within a class. "
        "Without it, α is fixed at 0.",
        default=True,
        choices={True: "AR(1) within each class", False: "None"},
        says={True: "AR(1)", False: "no autocorrelation"},
    ).field()
    gaps: str | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Gaps between counts",
        "With elapsed gaps, the correlation fades across a missed wave or a long gap.",
        default=None,
        paper="order",
        choices={
            "order": "Order: one step, however long",
            "elapsed": "Elapsed: by the time between",
        },
        says={"elapsed": "elapsed gaps"},
    ).field()
    correlation: str | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Correlation on steep curves",
        "In the paper's process, one steep step caps α at every step of its class. The soft "
        "correlation eases off on that step alone.",
        default=None,
        paper="paper",
        choices={"paper": "The paper's, with a ceiling", "soft": "Soft, with no ceiling"},
        says={"soft": "soft correlation"},
        widens=True,
    ).field()
    random_level: bool | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Random intercepts",
        "Lets each subject stay above or below their class's curve, so that classes need not "
        "slice up a continuum of levels.",
        default=None,
        paper=False,
        choices={False: "None", True: "A lasting level for each subject"},
        says={True: "random intercepts"},
        widens=True,
    ).field()
    random_slope: bool | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Random slopes",
        "Lets each subject rise or fall faster than their class's curve, so that classes need not "
        "slice up a continuum of trends. It brings random intercepts and the soft correlation.",
        default=None,
        paper=False,
        choices={False: "None", True: "A level and a trend for each subject"},
        says={True: "random slopes"},
        widens=True,
    ).field()
    zero_inflation: bool | Shape | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "Zero inflation",
        "Lets any period be quiet, with a count of zero, as in the ZIP model. In Python, a shape "
        "in place of True lets that chance follow time.",
        default=None,
        paper=False,
        choices={False: "None", True: "Some periods are quiet"},
        tidy=tidy_zero_inflation,
        says={True: "zero inflation"},
        widens=True,
    ).field()
    never_class: bool | None = Option(
        Kind.CHOICE,
        Group.COUNTS,
        "A class with no events",
        "Makes class 1 one whose counts are all zero. It has a share and no other parameter.",
        default=None,
        paper=False,
        choices={False: "No", True: "Class 1 never has events"},
        says={True: "a class with no events"},
        widens=True,
    ).field()
    membership: tuple[str, ...] = Option(
        Kind.COLUMNS,
        Group.SUBJECTS,
        "Membership predictors",
        "Columns with one value a subject that predict the class, fitted jointly by "
        "multinomial logit.",
        default=(),
        says="membership by {}",
        reads_data=True,
    ).field()
    strata: str | None = Option(
        Kind.COLUMN,
        Group.SUBJECTS,
        "Strata",
        "The survey's strata. They change no estimate, only its uncertainty.",
        default=None,
        says="strata {}",
        reads_data=True,
    ).field()
    cluster: str | None = Option(
        Kind.COLUMN,
        Group.SUBJECTS,
        "Clusters",
        "The survey's primary sampling units. They change no estimate, only its uncertainty.",
        default=None,
        says="clusters {}",
        reads_data=True,
    ).field()
    dropout: bool | str = Option(
        Kind.CHOICE,
        Group.DROPOUT,
        "Dropout",
        "Models the chance of leaving for good at each wave, class by class. Such a fit cannot be "
        "compared by BIC with one that leaves dropout out.",
        default=False,
        choices={
            False: "Missing at random",
            True: "A rate for each class",
            "previous": "Also by the last count",
        },
        says={True: "dropout by class", "previous": "dropout by class and last count"},
        widens=True,
    ).field()
    followed_until: str | None = Option(
        Kind.COLUMN,
        Group.DROPOUT,
        "Planned last time",
        "A column with each subject's planned last time, so that those who were never due later "
        "do not count as dropouts. Without it, everybody is due at the last wave.",
        default=None,
        says="followed until {}",
        reads_data=True,
        widens=True,
    ).field()
    model: str = Option(
        Kind.CHOICE,
        Group.ESTIMATION,
        "Model",
        "The search fits the paper's model first, then the rivals that could explain its classes "
        "away, and obeys whatever you set. With the paper's model, nothing else is tried.",
        default="auto",
        choices={"auto": "Let the data choose", "paper": "The paper's model, as published"},
    ).field()
    intervals: str = Option(
        Kind.CHOICE,
        Group.ESTIMATION,
        "Intervals",
        "The sandwich is instant, but too narrow where classes overlap. The automatic choice "
        "keeps it where it holds, and uses the bootstrap elsewhere.",
        default="auto",
        choices={"auto": "Automatic", "sandwich": "Sandwich", "bootstrap": "Bootstrap"},
    ).field()
    method: str = Option(
        Kind.CHOICE,
        Group.ESTIMATION,
        "Method",
        "Quasi-EM is Henderson and Rathouz's method. It stops short of the highest "
        "likelihood, which can distort BIC.",
        default="ml",
        choices={"ml": "Maximum likelihood", "quasi-em": "Quasi-EM"},
        says={"quasi-em": "quasi-EM"},
    ).field()
    starts: int = Option(
        Kind.WHOLE,
        Group.ESTIMATION,
        "Starts",
        "Random starting points for each number of classes. More take longer, and "
        "are likelier to find the best fit.",
        default=20,
        span=(1, 10_000),
    ).field()
    seed: int = Option(
        Kind.WHOLE,
        Group.ESTIMATION,
        "Seed",
        "One seed gives one answer, whatever the threads or the order of the rows.",
        default=0,
    ).field()

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))
        for name, value in self._implied():
            object.__setattr__(self, name, value)
        self._refuse_the_impossible()

    def _implied(self) -> Iterator[tuple[str, Any]]:
        """What some options decide about others. Each takes effect before the next is given."""
        for name in self._per_count():
            given = getattr(self, name)
            if set(given) == set(self.counts) and len(set(given.values())) == 1:
                yield name, given[self.counts[0]]
        yield "covariates", tuple(dict.fromkeys((*self.covariates, *self.interactions)))
        if self.top_coded and self.family is None:
            yield "family", "ordinal"
        if self.random_slope:
            yield "random_level", True
            yield "correlation", "soft"
        if set(self.families) == {"ordinal"}:
            yield "correlation", "paper"  # Its own has no ceiling to soften.
            yield "zero_inflation", self.zero_inflation or False
        if self.method != "ml":
            yield "model", "paper"
            yield "intervals", "sandwich" if self.intervals == "auto" else self.intervals
        if self.model == "paper":
            yield from [(name, OPTIONS[name].paper) for name in self.unset()]

    def _refuse_the_impossible(self) -> None:
        for name in self._per_count():
            if unknown := [count for count in getattr(self, name) if count not in self.counts]:
                raise ModelError(
                    f"{name} is given by count, so count must be a list that has "
                    f"{', '.join(map(repr, unknown))} in it."
                )
        for count, family in zip(self.counts, self.families, strict=True):
            if family == "ordinal" and (exposure := self._of_count("exposure", count)) is not None:
                raise ModelError(
                    f"Exposure multiplies a mean, and {count!r} is ordinal, so its mean cannot "
                    f"pass a ceiling. Make {exposure!r} a covariate, or use another family."
                )
        if self.zero_inflation and set(self.families) == {"ordinal"}:
            raise ModelError(
                "The ordinal family already leaves the chance of a zero free, so extra zeros "
                "cannot be told from the others. Turn zero_inflation off.",
                cures=(Cure("Leave out zero inflation", "zero_inflation", False),),
            )
        if self.method != "ml" and (wider := self.beyond_the_paper()):
            raise ModelError(
                f"Quasi-EM is the published method for the paper's own model, and has no equations "
                f"for {', '.join(wider)}. Use maximum likelihood.",
                cures=(Cure("Use maximum likelihood", "method", "ml"),),
            )

    @property
    def families(self) -> tuple[str | None, ...]:
        """Each count's. One that a mapping leaves out is the paper's."""
        left_out = "negbin" if isinstance(self.family, Mapping) else None
        return tuple(self._of_count("family", count) or left_out for count in self.counts)

    def _of_count(self, name: str, count: str) -> Any:
        value = getattr(self, name)
        return value.get(count) if isinstance(value, PerCount) else value

    def unset(self) -> list[str]:
        """The options that are left for the search to settle, apart from the shape."""
        return [n for n, o in OPTIONS.items() if o.is_searched and getattr(self, n) is None]

    def settled(self, **options: Any) -> "Spec":
        """One definite model: these options, and the paper's values for those still unset."""
        return replace(self, **options, model="paper")

    def changed(self, **options: Any) -> "Spec":
        """With a user's changes, which win over the options that they contradict."""
        _check_names(options)
        undone: dict[str, Any] = {"random_slope": False} if _against_slopes(options) else {}
        family = options.get("family")
        if family and "ordinal" not in (
            family.values() if isinstance(family, Mapping) else [family]
        ):
            undone["top_coded"] = False
        elif options.get("top_coded") and "ordinal" not in self.families:
            undone["family"] = None
        return replace(self, **undone | options)._obeying(options)

    def _obeying(self, options: Mapping[str, Any]) -> "Spec":
        """This spec, unless a user's `options` for it contradict each other."""
        if self.top_coded and "ordinal" not in self.families:
            raise ModelError(
                'Only the ordinal family can take the highest count for "or more". '
                "Use it, or turn top_coded off.",
                cures=(Cure("Use the ordinal family", "family", "ordinal"),),
            )
        for name in _against_slopes(options) if self.random_slope else ():
            if (needed := getattr(self, name)) != options[name]:
                raise ModelError(
                    f"Random slopes need {name}={needed!r}. Leave {name} unset, or turn "
                    "random_slope off.",
                    cures=(Cure(f"Set {OPTIONS[name].label.lower()} to suit them", name, needed),),
                )
        return self

    def _per_count(self) -> list[str]:
        return [name for name in OPTIONS if isinstance(getattr(self, name), PerCount)]

    def by_count(self) -> dict[str, "Spec"]:
        """Each count's own request."""
        if len(self.counts) == 1:
            return {self.counts[0]: self}
        found = {}
        for count, family in zip(self.counts, self.families, strict=True):
            own = {name: self._of_count(name, count) for name in self._per_count()}
            own |= {"family": family, "zero_inflation": False, "shared": ()}
            if family != "ordinal":
                own |= {"zero_inflation": self.zero_inflation, "top_coded": False}
            spec = replace(self, count=count, **own)
            lacking = set(self.shareable()) - set(spec.shareable())
            found[count] = replace(spec, shared=tuple(n for n in self.shared if n not in lacking))
        return found

    def columns(self) -> list[str]:
        """Every column of the user's that this names."""
        kinds = (Kind.COLUMN, Kind.COLUMNS)
        return list(self.named_columns) + [
            column
            for own in self.by_count().values()
            for name, option in OPTIONS.items()
            if option.kind in kinds
            for column in several(getattr(own, name))
        ]

    def shareable(self) -> list[str]:
        """The names that `shared` can take with these options."""
        present = {
            "alpha": self.autocorrelation,
            "phi": {None, "negbin", "negbinp"} & set(self.families),
            "sigma": self.random_level,
            "tau": self.random_slope,
            "quiet": self.zero_inflation,
            "dropout": self.dropout,
        }
        names = [name for name, there in present.items() if there]
        return list(dict.fromkeys([*names, "time", *dict(self.dummies), *self.covariates]))

    def beyond_the_paper(self) -> list[str]:
        """The options that widen the paper's model."""
        usual = {n: o.checked(n, o.usual) for n, o in OPTIONS.items() if o.widens}
        wider = [name for name, value in usual.items() if getattr(self, name) not in (None, value)]
        wider += [f"the {name} family" for name in ("negbinp", "ordinal") if name in self.families]
        if isinstance(self.shape, tuple):
            wider.append("a shape for each class")
        return [*wider, "several counts"] if len(self.counts) > 1 else wider

    @classmethod
    def of(cls, **options: Any) -> "Spec":
        """A spec from a user's keyword options, with a clear error for a misspelt one."""
        _check_names(options)
        for name, option in OPTIONS.items():
            if option.default is MISSING and options.get(name) is None:
                raise ModelError(f"Say which column holds the {name}, as {name}='its name'.")
        return cls(**options)._obeying(options)

    def given(self) -> dict[str, Any]:
        """The fewest options that ask for this, the required columns included."""
        implied = {n: o.usual if self.model == "paper" else o.default for n, o in OPTIONS.items()}
        return {
            name: getattr(self, name)
            for name, value in implied.items()
            if value is MISSING or getattr(self, name) != OPTIONS[name].checked(name, value)
        }

    def reading(self) -> "Spec":
        """This spec less whatever leaves the panel as it is."""
        kept = {n: v for n, v in self.given().items() if OPTIONS[n].reads_data}
        return Spec(**kept, model="paper")


def _check_names(options: Mapping[str, Any]) -> None:
    for name in options:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(OPTIONS)}."
            raise ModelError(f"There is no option {name!r}. {hint}")


def _against_slopes(options: Mapping[str, Any]) -> list[str]:
    """Those of these options that rule out random slopes."""
    ruling = {"random_level": False, "correlation": "paper"}
    return [name for name, value in ruling.items() if options.get(name) == value]


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Spec)}
