"""The one way in for a column, whether it is a count, a covariate, an outcome or a joined one."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from inarlc._data.base.labels import value_labels
from inarlc._data.base.names import like_id
from inarlc._data.checking import checks
from inarlc._data.values import columns, numerals, words
from inarlc._data.values.codes import Role, likely_codes, no_answer, without_codes
from inarlc._data.values.columns import Variable, as_numbers, column_of, holds, spelt_alike, without
from inarlc._data.values.people import People
from inarlc._data.values.places import Places
from inarlc._errors import Cure, DataError, Notice
from inarlc._phrases import counted, first_few, plain, shown
from inarlc._spec import Spec
from inarlc._spec.reading import Reading, by_column, shared_codes, time_parts
from inarlc._types import Bools, Floats

MOST_CODES = 8  # whole values that may be categories
_FEW = "few_values"


class Door:
    """Reads a table's columns as the options say, and asks about whatever is doubtful in them.

    Every array has a value for each row of the table. `notices` collects what was believed,
    blanked or accepted.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        spec: Spec,
        everybody: People | None = None,
        answers: Reading | None = None,
    ) -> None:
        """`answers` are the options that a cure adds to, if those are not all of `spec`'s."""
        self.frame, self.spec = frame, spec
        self.notices: list[Notice] = []
        self._shared, self._own = shared_codes(spec.missing), by_column(spec.missing)
        self.everybody = everybody or People.named_by(
            [without(self._written(name), self._own.get(name, ())) for name in spec.id_columns]
        )
        self.places = Places(frame, self.everybody, answers or spec)
        self.asks = True  # or else doubts are only reported

    def ask(
        self,
        code: str,
        finding: str,
        advice: str,
        cures: Iterable[Cure] = (),
        *,
        column: str | None = None,
        keep: str = "It is right as it is",
    ) -> None:
        """Stop with a question, unless it has been answered. One about a `column` is its own."""
        if self.spec.accepts(code, column):
            self.notices.append(Notice(code, f"{finding} This was taken as right."))
        elif not self.asks:
            self.notices.append(Notice(code, finding, advice=advice))
        else:
            accept = self.places.adding(keep, "accept", f"{code}:{column}" if column else code)
            raise DataError(f"{finding} {advice}", cures=(*cures, accept))

    @cached_property
    def conditions(self) -> list[tuple[str, Bools]]:
        """Each column of `where` and `exclude`, with the rows that it lets through."""
        found = []
        for option, pairs in (("where", self.spec.where), ("exclude", self.spec.exclude)):
            for name, values in by_column(pairs).items():
                column, labels = self._written(name), value_labels(self.frame, name)
                each = [holds(column, [v, *(c for c in labels if labels[c] == v)]) for v in values]
                absent = [value for value, rows in zip(values, each, strict=True) if not rows.any()]
                if absent and self.asks:
                    values = columns.values_in(column)
                    rest = tuple(p for p in pairs if p[0] != name or p[1] not in absent)
                    raise DataError(
                        f"{option} names {first_few(absent)} in {name!r}, which no row has. It "
                        f"has {first_few((labels.get(v, v) for v in values), 8)}.",
                        cures=(Cure("Drop that condition", option, by_column(rest)),),
                    )
                found.append((name, np.any(each, axis=0) == (option == "where")))
        return found

    @cached_property
    def selected(self) -> Bools:
        """The rows that `where` and `exclude` leave."""
        return np.all([np.ones(len(self.frame), bool), *(r for _, r in self.conditions)], axis=0)

    def column(self, name: str) -> pd.Series:
        """The column, blank in the rows that are not selected and wherever it has no answer."""
        column = self._written(name)
        column = column if self.selected.all() else column.where(self.selected)
        if codes := self._own.get(name, []):
            self._tally(name, codes, holds(column, codes))
            column = without(column, codes)
        labels = self._labels(name)
        codes = [c for c in labels if no_answer(labels[c]) and holds(column, [c]).any()]
        if codes and not self.spec.accepts("labelled_code", name):
            fact = f"{self.places.called(name)} has {self._named(codes, name)}"
            self._believe("labelled_code", name, f"{fact}, which is taken as missing.")
            column = without(column, codes)
        is_text = column.dtype.kind not in "iufbmM" and not like_id(name)
        if is_text and (unsure := numerals.ambiguous(numerals.texts_in(column))):
            raise columns.decimal_question(name, unsure)
        return column

    def amounts(self, name: str, role: Role, rows: Bools) -> Floats:
        """Counts, weights or exposures. Only these `rows` are refused or asked about."""
        column = self.column(name)
        words.refuse_words(column, role, self.places)
        self._ask_noughts(column)
        checks.check_finite(values := as_numbers(column), name, self.places)
        values = self.without_shared_codes(name, values, role)
        values = self._as_labelled(name, values) if role is Role.COUNT else values
        rows = self._speaking(values, role, rows)
        if role is not Role.EXPOSURE or not self.spec.log_exposure:
            checks.check_not_negative(values, rows, role, name, self.places)
        self.ask_codes(name, values, rows, role)
        return values

    def variable(self, name: str, role: Role, rows: Bools) -> Variable:
        """A column as numbers or as categories. Only these `rows` are asked about.

        A few whole values are categories, but a model must be told so unless they are two.
        """
        column, labels, spec = self.column(name), value_labels(self.frame, name), self.spec
        grouping = role in (Role.STRATUM, Role.CLUSTER)  # where 99 is as good a name as any
        codes = tuple(code for code in self._shared if code < 0 or not grouping)
        found = columns.variable(column, codes)
        if codes:
            self._tally(name, codes, np.isin(as_numbers(column), codes) & np.isnan(found.values))
        checks.check_finite(found.values, name, self.places)
        rows, references = self._speaking(found.values, role, rows), dict(spec.reference)
        told = name in spec.categorical or name in references
        if found.levels is not None:
            self._ask_words(name, found.series(found.values[rows]), told or grouping)
        else:
            self._ask_noughts(column)
            self.ask_codes(name, found.values, rows, role)
            distinct = pd.unique(found.values[~np.isnan(found.values)])
            labelled = bool(labels) and name not in spec.numeric and {*distinct} <= {*labels}
            if not (told or labelled):
                if grouping or not self._are_categories(name, found.values, rows, role):
                    return found
                labels = {}
        found = found.as_categories(labels)
        levels = found.series(found.values[rows]).cat.categories
        if role in (Role.COVARIATE, Role.PREDICTOR):
            checks.check_categories(levels, role, name, self.places)
        if (given := references.pop(name, None)) is None or not self.asks:
            return found
        if (level := labels.get(given, plain(given))) not in levels:
            raise DataError(
                f"The reference of {name!r} cannot be {shown(given)}: the categories that are "
                f"analysed are {first_few(levels, 8)}.",
                cures=(Cure("Take the first", "reference", references),),
            )
        assert found.levels is not None
        return found.starting_with(found.levels.get_loc(level))

    def ask_codes(self, name: str, values: Floats, rows: Bools, role: Role | None) -> None:
        """Ask about the numbers in these rows that look like codes. An id has no `role`."""
        rows = rows & ~np.isnan(values)
        seen, who = values[rows], self.everybody.of_row[rows]
        codes = likely_codes(seen, who, ordinal=role in (Role.TIME, None))
        if role is Role.TIME:  # a time at which most people are seen is a wave
            codes = [code for code in codes if (seen == code).sum() <= len(pd.unique(who)) / 2]
        labels = {c: label for c, label in self._labels(name).items() if c in seen}
        if self.spec.accepts("labelled_code", name):
            codes = [code for code in codes if not no_answer(labels.get(code, ""))]
            labels = {}
        for code, label in labels.items():
            # A count's label that gives no number marks something else, in whatever language.
            apart = role is Role.COUNT and code not in (0, 1) and len(labels) < len(pd.unique(seen))
            if no_answer(label, whole=False) or (apart and not words.has_size(label)):
                codes = sorted({*codes, float(code)})
        if codes:
            coded = rows & np.isin(values, codes)
            rest = values[rows & ~coded]
            span = f"{rest.min():.10g} to {rest.max():.10g}" if len(rest) else "nothing"
            self.ask(
                "suspect_code",
                f"{self.places.called(name)} is {self._named(codes, name, coded)}, and otherwise "
                f"{span}.",
                "If that is a code for no answer, treat it as missing.",
                self.places.missing_cure(codes, name),
                column=name,
            )

    def ask_spellings(self, name: str, column: pd.Series, kind: str) -> None:
        if alike := spelt_alike(column):
            self.ask(
                f"alike_{kind}",
                f"{name!r} has {kind} that look alike ({first_few(sorted(alike, key=str.lower))}).",
                "Say whether they are the same.",
                [Cure("They are the same", "merge_alike", True)],
                column=name,
                keep="They are different",
            )

    def without_shared_codes(self, name: str, values: Floats, role: Role) -> Floats:
        kept = without_codes(values, self._shared, role)
        self._tally(name, self._shared, np.isnan(kept) & ~np.isnan(values))
        return kept

    def _written(self, name: str) -> pd.Series:
        """The column as the file means it: filled down, and with one spelling of each word."""
        column, spec = column_of(self.frame, name), self.spec
        if name in spec.fill_down:
            column = without(column, [""])
            is_key = name in (*spec.id_columns, *time_parts(spec.time, self.frame.columns))
            column = column.ffill() if is_key else column.groupby(self.everybody.of_row).ffill()
        if spec.merge_alike and column.dtype.kind == "O" and (alike := spelt_alike(column)):
            column = column.astype("str").str.strip().replace(alike)
        return column

    def _labels(self, name: str) -> dict[float | str, str]:
        """The file's own value labels."""
        labels = value_labels(self.frame, name)
        return {} if labels and self.places.is_recoded(name) else labels

    def _named(self, codes: list, name: str, rows: Bools | None = None) -> str:
        """Such as "9 ('Refused') in 2 rows (id 1 in row 3; id 2 in row 8)"."""
        labels = self._labels(name)
        named = [shown(c) + (f" ({labels[c]!r})" if c in labels else "") for c in codes[:9]]
        rows = holds(self._written(name), codes) & self.selected if rows is None else rows
        return f"{', '.join(named)} in {self.places.where(rows, name)}"

    def _believe(self, code: str, name: str, fact: str) -> None:
        keep = self.places.adding(f"Take {name!r} as it stands", "accept", f"{code}:{name}")
        self.notices.append(Notice(code, fact, cures=(keep,)))

    def _tally(self, name: str, codes: Iterable[float | str], blanked: Bools) -> None:
        if n := int(blanked.sum()):
            size = counted(n, "cell" if self.places.file_columns(name)[1:] else "row")
            fact = f"Values of {first_few(codes)} were treated as missing: {size} of "
            self.notices.append(Notice("missing_codes", f"{fact}{self.places.called(name)}."))

    def _speaking(self, values: Floats, role: Role, rows: Bools) -> Bools:
        """The rows with a value that is used. A person's one value may be outside `rows`."""
        who, given = self.everybody.of_row, ~np.isnan(values)
        if role in (Role.WEIGHT, Role.PREDICTOR, Role.STRATUM, Role.CLUSTER):
            rows = rows | ((who >= 0) & ~np.isin(who, who[rows & given]))
        return rows & given

    def _ask_noughts(self, column: pd.Series) -> None:
        if noughts := words.noughts(column):
            name = str(column.name)
            self.ask(
                "blank_or_zero",
                f"{self.places.called(name)} has {self.places.found(noughts, name)}, which is "
                "read as no answer.",
                "If it means 0, say so: dropping zeros biases the curves.",
                self.places.recode_cure(dict.fromkeys(noughts, 0), name),
                column=name,
                keep="It means no answer",
            )

    def _ask_words(self, name: str, categories: pd.Series, told: bool) -> None:
        places, levels = self.places, categories.cat.categories
        if not told and (strays := words.words_among_numbers(categories)):
            self.ask(
                "numbers_as_categories",
                f"{places.called(name)} would be {len(levels):,} categories, because among its "
                f"numbers it has {places.found(strays, name)}.",
                words.WORD_ADVICE,
                words.word_cures(strays, name, places),
                column=name,
                keep="They are categories",
            )
        elif silent := [level for level in levels[:1000] if no_answer(level)]:
            self.ask(
                "suspect_code",
                f"{places.called(name)} has {places.found(silent, name)}, as a category.",
                "If that is no answer, treat it as missing.",
                places.missing_cure(silent, name),
                column=name,
                keep="Keep it as a category",
            )
        self.ask_spellings(name, levels.to_series(), "categories")

    def _are_categories(self, name: str, values: Floats, rows: Bools, role: Role) -> bool:
        """Whether unlabelled numbers are categories. Among a handful of people, any may be few."""
        spec, distinct = self.spec, np.sort(pd.unique(values[rows]))
        in_model = role is not Role.TRAIT
        if name in spec.numeric or len(distinct) > MOST_CODES or (distinct % 1).any():
            return False
        if not self.asks or f"{_FEW}:{name}" in spec.accept or (in_model and spec.accepts(_FEW)):
            return False
        if len(distinct) <= 2:
            return len(distinct) == 2
        if len(pd.unique(self.everybody.of_row[rows])) < 3 * len(distinct):
            return False
        if in_model:
            self.ask(
                _FEW,
                f"{self.places.called(name)} has only {first_few(distinct, MOST_CODES)}.",
                "Say whether they name categories, such as a trial's arms, or are amounts, with "
                "one effect for each unit.",
                [self.places.adding("They are categories", "categorical", name)],
                column=name,
                keep="They are amounts",
            )
        return True

    def _as_labelled(self, name: str, counts: Floats) -> Floats:
        """The counts that the labels state, where 1 is "None" and 2 is "Once"."""
        code, labels = "labels_contradict", self._labels(name)
        if not labels or self.spec.accepts(code, name):
            return counts
        seen = np.sort(pd.unique(counts[~np.isnan(counts)])).tolist()
        said = {c: re.sub(rf"^{plain(c)}[.):=] *(?=\D)", "", labels.get(c, "")) for c in seen}
        meant = {c: words.likely_number(label) for c, label in said.items()}
        wrong = [c for c in seen if words.contradicts(said[c], c)]
        if not wrong:
            return counts
        examples = ", ".join(f"{plain(c)} is {labels[c]!r}" for c in wrong[:3])
        fact = f"The labels of {self.places.called(name)} differ from its numbers: {examples}."
        if None not in meant.values() and len(set(meant.values())) == len(seen):
            self._believe(code, name, f"{fact} The labels' numbers are used.")
            return pd.Series(counts).map(meant).to_numpy(float)
        shifts = {c - n for c, n in meant.items() if n is not None}
        shift = shifts.pop() if len(shifts) == 1 else 0
        shifted = {plain(c): c - shift for c in seen} if 0 < shift <= seen[0] else {}
        self.ask(
            code,
            fact,
            "Give each code its count, or choose a column that holds the counts themselves.",
            self.places.recode_cure(shifted, name, f"Subtract {shift:g} from each"),
            column=name,
        )
        return counts
