"""The one way in for a column, whether it is a count, a covariate, an outcome or a joined one."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from inarlc._data.base.labels import value_labels
from inarlc._data.base.limits import MAX_COUNT
from inarlc._data.base.names import like_id
from inarlc._data.values import columns, numerals, words
from inarlc._data.values.codes import Role, likely_codes, no_answer, without_codes
from inarlc._data.values.columns import Variable, as_numbers, column_of, holds, spelt_alike, without
from inarlc._data.values.people import People
from inarlc._data.values.places import Places
from inarlc._errors import Cure, DataError, Notice
from inarlc._phrases import counted, first_few, plain, shown
from inarlc._spec import MAX_TERMS, Spec
from inarlc._spec.reading import Reading, by_column, shared_codes, time_parts
from inarlc._types import Bools, Floats

LOGGED = Cure("It is a natural logarithm", "log_exposure", True)
_FEW, _NUMBERED = 8, 30  # whole values that may be categories: any, and 1, 2, 3 and so on
_WORDS = "Correct these, give each its number or, if it means no answer, treat it as missing."


class Door:
    """Reads a table's columns as the options say, and asks about whatever is doubtful in them.

    Every array has a value for each row of the table. `notices` collects what was believed,
    blanked or accepted. `answers` are the options that a cure adds to, if not all of `spec`'s.
    """

    asks = True  # or else doubts are only reported
    is_new = False  # whether these are new people for a fit, which settled what each column is

    def __init__(
        self,
        frame: pd.DataFrame,
        spec: Spec,
        everybody: People | None = None,
        answers: Reading | None = None,
    ) -> None:
        self.frame, self.spec, self.notices = frame, spec, list[Notice]()
        self.shared, self._own = shared_codes(spec.missing), by_column(spec.missing)
        self.everybody = everybody or People.named_by(
            [without(self.written(name), self._own.get(name, ())) for name in spec.id_columns]
        )
        self.who = self.everybody.of_row
        self.places = Places(frame, self.everybody, answers or spec)

    def ask(
        self,
        code: str,
        finding: str,
        advice: str,
        *cures: Cure,
        column: str | None = None,
        keep: str = "It is right as it is",
    ) -> None:
        """Stop with a question, unless it has been answered. One about a `column` is its own."""
        if self.spec.accepts(code, column):
            self.tell(code, f"{finding} This was taken as right.")
        elif not self.asks:
            self.notices.append(Notice(code, finding, advice=advice))
        else:
            accept = self.places.adding(keep, "accept", f"{code}:{column}" if column else code)
            raise DataError(f"{finding} {advice}", cures=(*cures, accept))

    def tell(self, code: str, fact: str, believed: str | None = None) -> None:
        """Report a fact. If a column's labels were `believed`, the user can overrule them."""
        keep = self.places.adding(f"Take {believed!r} as it stands", "accept", f"{code}:{believed}")
        self.notices.append(Notice(code, fact, cures=(keep,) if believed else ()))

    @cached_property
    def conditions(self) -> list[tuple[str, Bools]]:
        """Each column of `where` and `exclude`, with the rows that it lets through."""
        found = []
        for option, pairs in (("where", self.spec.where), ("exclude", self.spec.exclude)):
            for name, values in by_column(pairs).items():
                if self.is_new and name not in self.frame:  # New people may lack the column.
                    continue
                column, labels = self.written(name), value_labels(self.frame, name)
                each = [holds(column, [v, *(c for c in labels if labels[c] == v)]) for v in values]
                absent = [value for value, rows in zip(values, each, strict=True) if not rows.any()]
                if absent and not self.is_new:
                    known = first_few((labels.get(v, v) for v in columns.values_in(column)), 8)
                    rest = tuple(p for p in pairs if p[0] != name or p[1] not in absent)
                    raise DataError(
                        f"No row has {first_few(absent)} in {name!r} ({option}). It has {known}.",
                        cures=(Cure("Drop that condition", option, by_column(rest)),),
                    )
                found.append((name, np.any(each, axis=0) == (option == "where")))
        return found

    @cached_property
    def selected(self) -> Bools:
        """The rows that `where` and `exclude` leave."""
        return np.all([np.ones(len(self.frame), bool), *(r for _, r in self.conditions)], axis=0)

    def written(self, name: str) -> pd.Series:
        """The column as the file means it: filled down, and with one spelling of each word."""
        column, spec = column_of(self.frame, name), self.spec
        if name in spec.fill_down:
            column = without(column, [""])
            is_key = name in (*spec.id_columns, *time_parts(spec.time, self.frame.columns))
            column = column.ffill() if is_key else column.groupby(self.who).ffill()
        if spec.merge_alike and column.dtype.kind == "O":
            alike = spelt_alike(column, ids=name in spec.id_columns)
            column = column.astype("str").str.strip().replace(alike) if alike else column
        return column

    def column(self, name: str) -> pd.Series:
        """The column, blank in the rows that are not selected and wherever it has no answer."""
        column, labels = self.written(name), self.places.labels(name)
        column = column if self.selected.all() else column.where(self.selected)
        if codes := self._own.get(name, []):
            self._tally(name, codes, holds(column, codes))
            column = without(column, codes)
        codes = [c for c in labels if no_answer(labels[c]) and holds(column, [c]).any()]
        if codes and not self.spec.accepts("labelled_code", name):
            fact = self.places.has(codes, name, holds(column, codes))
            self.tell("labelled_code", f"{fact}, which is taken as missing.", name)
            column = without(column, codes)
        is_text = column.dtype.kind == "O" and not like_id(name)
        if is_text and (unsure := numerals.ambiguous(numerals.texts_in(column))):
            raise columns.decimal_question(name, unsure)
        return column

    def amounts(self, name: str, role: Role, rows: Bools) -> Floats:
        """Counts, weights or exposures. Only these `rows` are refused or asked about."""
        values = as_numbers(column := self.column(name))
        if strays := columns.stray_words(column):
            strays, advice = words.noughts(column) + strays, _WORDS
            fact = f"The {role} must hold numbers, but {self.places.has(strays, name)}."
            if np.isnan(values).all() and None in map(words.likely_number, strays):
                raise DataError(f"{fact} Choose another column.")
            if role is Role.COUNT and (sized := list(filter(words.has_size, strays))):
                advice = (
                    f"Say what number each stands for. Treating {first_few(sized)} as missing "
                    "would drop counts because they are low or high, which biases the curves."
                )
            raise DataError(f"{fact} {advice}", cures=self._word_cures(strays, name))
        self._ask_noughts(column)
        values = self.possible(name, values, role)
        values = self._as_labelled(name, values) if role is Role.COUNT else values
        rows, is_exposure = self._speaking(values, role, rows), role is Role.EXPOSURE
        if not (is_exposure and self.spec.log_exposure):
            rule, cures = f"No {role} can be negative.", [LOGGED] * is_exposure
            self.places.refuse((values < 0) & rows, values, name, rule, *cures, coded=True)
        if role is Role.COUNT:
            self.check_size(name, values, rows)
        self.ask_codes(name, values, rows, role)
        return values

    def check_size(self, name: str, count: Floats, rows: Bools) -> None:
        rule = f"That is too large for a count: the limit is {MAX_COUNT:,}."
        self.places.refuse((count > MAX_COUNT) & rows, count, name, rule, coded=True)

    def possible(self, name: str, values: Floats, role: Role) -> Floats:
        """The values less the codes that were given for any column. Infinite ones are refused."""
        self.places.refuse(np.isinf(values), values, name, "No value can be infinite.", coded=True)
        kept = without_codes(values, self.shared, role)
        self._tally(name, self.shared, np.isnan(kept) & ~np.isnan(values))
        return kept

    def variable(self, name: str, role: Role, rows: Bools) -> Variable:
        """A column as numbers or as categories. Only these `rows` are asked about.

        A few whole values are categories, but a model must be told so unless they are two.
        """
        column, labels, spec = self.column(name), value_labels(self.frame, name), self.spec
        grouping, references = role in (Role.STRATUM, Role.CLUSTER), dict(spec.reference)
        told = name in spec.categorical or name in references
        if (found := columns.categories(column)) is not None:
            if codes := [code for code in self.shared if code < 0 or not grouping]:
                self._tally(name, codes, coded := holds(column, codes))
                found = Variable(np.where(coded, np.nan, found.values), found.levels)
            rows = self._speaking(found.values, role, rows)
            self._ask_words(name, found.series(found.values[rows]), told or grouping)
        else:
            self._ask_noughts(column)
            found = Variable(self.possible(name, as_numbers(column), role))
            rows = self._speaking(found.values, role, rows)
            self.ask_codes(name, found.values, rows, role)
            distinct = pd.unique(found.values[~np.isnan(found.values)])
            if not (told or (labels and name not in spec.numeric and {*distinct} <= {*labels})):
                if grouping or not self._are_categories(name, found.values, rows, role):
                    return found
                labels = {}
        found = found.as_categories(labels)
        levels = found.series(found.values[rows]).cat.categories
        if role in (Role.COVARIATE, Role.PREDICTOR) and len(levels) > MAX_TERMS:
            raise DataError(
                f"The {role} {self.places.called(name)} has {len(levels):,} categories "
                f"({first_few(levels, 3)}), and a model can have {MAX_TERMS} terms. Remove it if "
                "it is an id; otherwise group its categories."
            )
        if (given := references.pop(name, None)) is None or self.is_new:
            return found
        if (level := labels.get(given, plain(given))) not in levels:
            raise DataError(
                f"The reference of {name!r} cannot be {shown(given)}: the categories that are "
                f"analysed are {first_few(levels, 8)}.",
                cures=(Cure("Take the first", "reference", references),),
            )
        return found.starting_with(level)

    def ask_codes(self, name: str, values: Floats, rows: Bools, role: Role) -> None:
        """Ask about the numbers in these rows that look like codes."""
        seen = values[rows := rows & ~np.isnan(values)]
        codes = {*likely_codes(seen, self.who[rows], role)}
        labels = {code: label for code, label in self.places.labels(name).items() if code in seen}
        for code, label in labels.items():
            # A count's label that gives no number marks something else, in whatever language.
            apart = role is Role.COUNT and code not in (0, 1) and len(labels) < len(pd.unique(seen))
            if self.spec.accepts("labelled_code", name):
                codes -= {code} if no_answer(label) else set()
            elif no_answer(label, whole=False) or (apart and not words.has_size(label)):
                codes.add(float(code))
        if suspects := sorted(codes):
            rest = values[rows & ~(coded := np.isin(values, suspects))]
            span = f"{rest.min():.10g} to {rest.max():.10g}" if len(rest) else "nothing"
            self.ask(
                "suspect_code",
                f"{self.places.has(suspects, name, coded & rows)}, and otherwise {span}.",
                "If that is a code for no answer, treat it as missing.",
                *self.places.missing_cure(suspects, name),
                column=name,
            )

    def ask_spellings(self, name: str, firsts: dict[str, str], kind: str) -> None:
        """Ask about these spellings, each of which comes with the first of its like."""
        if alike := sorted(firsts, key=lambda text: (firsts[text].lower(), text)):
            self.ask(
                f"alike_{kind}",
                f"{name!r} has {kind} that look alike ({first_few(alike)}).",
                "Say whether they are the same.",
                Cure("They are the same", "merge_alike", True),
                column=name,
                keep="They are different",
            )

    def _tally(self, name: str, codes: Iterable[float | str], blanked: Bools) -> None:
        if n := int(blanked.sum()):
            size = counted(n, "cell" if self.places.file_columns(name)[1:] else "row")
            fact = f"Values of {first_few(codes)} were treated as missing: {size} of "
            self.tell("missing_codes", f"{fact}{self.places.called(name)}.")

    def _speaking(self, values: Floats, role: Role, rows: Bools) -> Bools:
        """The rows with a value that is used. A person's one value may be outside `rows`."""
        who, given = self.who, ~np.isnan(values)
        if role in (Role.WEIGHT, Role.PREDICTOR, Role.STRATUM, Role.CLUSTER):
            rows = rows | ((who >= 0) & ~np.isin(who, who[rows & given]))
        return rows & given

    def _word_cures(self, strays: list[str], name: str) -> tuple[Cure, ...]:
        """Numbers for the words that suggest one, and blanks for those that say nothing of size."""
        meant = {word: n for word in strays if (n := words.likely_number(word)) is not None}
        silent = [word for word in strays if not words.has_size(word)]
        blanking = self.places.missing_cure(silent or strays, name)
        return self.places.recode_cure(meant, name) + blanking

    def _ask_noughts(self, column: pd.Series) -> None:
        name = str(column.name)
        if noughts := words.noughts(column):
            self.ask(
                "blank_or_zero",
                f"{self.places.has(noughts, name)}, read as no answer.",
                "If it means 0, say so: dropping zeros biases the curves.",
                *self.places.recode_cure(dict.fromkeys(noughts, 0), name),
                column=name,
                keep="It means no answer",
            )

    def _ask_words(self, name: str, categories: pd.Series, told: bool) -> None:
        places, levels = self.places, categories.cat.categories
        if not told and (strays := words.words_among_numbers(categories)):
            fact = f"Among its numbers {places.has(strays, name)}, so it would be categories."
            cures, keep = self._word_cures(strays, name), "They are categories"
            self.ask("numbers_as_categories", fact, _WORDS, *cures, column=name, keep=keep)
        elif silent := [level for level in levels[:1000] if no_answer(level) or not level]:
            self.ask(
                "suspect_code",
                f"{places.has(silent, name)}, as a category.",
                "If that is no answer, treat it as missing.",
                *places.missing_cure(silent, name),
                column=name,
                keep="Keep it as a category",
            )
        self.ask_spellings(name, spelt_alike(levels.to_series()), "categories")

    def _are_categories(self, name: str, values: Floats, rows: Bools, role: Role) -> bool:
        """Whether unlabelled numbers are categories. Among a handful of people, any may be few."""
        spec, distinct, code = self.spec, np.sort(pd.unique(values[rows])), "few_values"
        in_model = role is not Role.TRAIT
        answered = f"{code}:{name}" in spec.accept or (in_model and spec.accepts(code))
        if answered or self.is_new or name in spec.numeric or (distinct % 1).any():
            return False
        n, people = len(distinct), len(pd.unique(self.who[rows]))
        numbered = name != spec.time and (distinct == np.arange(1, n + 1)).all()
        if not 2 < n <= min(_NUMBERED if numbered else _FEW, people / 3):
            return n == 2
        if n <= _FEW and not in_model:
            return True
        values_are = first_few(distinct, _FEW) if n <= _FEW else f"the whole numbers 1 to {n}"
        self.ask(
            code,
            f"{self.places.called(name)} has only {values_are}.",
            "Say whether they name categories, such as a trial's arms or sites, or are amounts, "
            "with one effect for each unit.",
            self.places.adding("They are categories", "categorical", name),
            *self.places.missing_cure(distinct[distinct < 0].tolist(), name),
            column=name,
            keep="They are amounts",
        )
        return False

    def _as_labelled(self, name: str, counts: Floats) -> Floats:
        """The counts that the labels state, where 1 is "None" and 2 "Once", or 88 is "None"."""
        code, labels = "labels_contradict", self.places.labels(name)
        if not labels or self.spec.accepts(code, name):
            return counts
        seen = np.sort(pd.unique(counts[~np.isnan(counts)])).tolist()
        said = {c: re.sub(rf"^{plain(c)}[.):=] *(?=\D)", "", labels.get(c, "")) for c in seen}
        if not (wrong := [c for c in seen if words.contradicts(said[c], c)]):
            return counts
        # An unlabelled number below all the wrong ones stands for itself.
        meant = {c: words.likely_number(said[c]) if said[c] or c > wrong[0] else c for c in seen}
        examples = ", ".join(f"{plain(c)} is {labels[c]!r}" for c in wrong[:3])
        fact = f"The labels of {self.places.called(name)} differ from its numbers: {examples}."
        if None not in meant.values() and len(set(meant.values())) == len(seen):
            self.tell(code, f"{fact} The labels' numbers are used.", name)
            return pd.Series(counts).map(meant).to_numpy(float)
        shifts = {c - n for c, n in meant.items() if n is not None}
        shift = shifts.pop() if len(shifts) == 1 else 0
        shifted = {plain(c): c - shift for c in seen} if 0 < shift <= seen[0] else {}
        cures = self.places.recode_cure(shifted, name, f"Subtract {shift:g} from each")
        advice = "Give each code its count, or choose a column that holds the counts themselves."
        self.ask(code, fact, advice, *cures, column=name)
        return counts
