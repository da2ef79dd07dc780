"""What a column's name suggests that it holds. Names only choose among what the values allow."""

import re
from functools import lru_cache, partial

_ID = re.compile(
    r"id|\w*(subj|subject|case|pub|pers|person|pat|patient|pt|part|participant|resp|respondent"
    r"|user|child|study|record|student|unique|wave|ind)id|[acenprsu]id|id(no|nr|num|code|entifier)"
    r"|subj(ect)?|person|patient|participant|respondent|individual|child|pidp|seqn|hhidpn|zper"
    r"|pn|pno|pnum|member|line"
)
_GROUP = re.compile(
    r"(hh|house(hold)?|fam(ily)?|site|cent(re|er)|clinic|school|cluster)(id|no|nr|num)?"
)
_START = re.compile(r"base(line)?|bl")
_UNITS = {
    "days": "day|tag|jour|día|dag",
    "weeks": "week|wk|woche|semaine|semana",
    "months": "month|mth|mo|monat|mois|mes|maand",
    "quarters": "quarter|qtr|quartal|trimestre",
    "years": "year|yr|jahr|année|annee|año|jaar",
}
UNIT = "|".join(_UNITS.values())
_TIME = re.compile(
    rf"time|t|wave|period|occasion|timepoint|visit|round|sweep|session|date|age|(?!tag$)({UNIT})"
    r"|welle|zeit|fecha|datum"  # a tag is as often an animal's id as a German day
)
_COUNT = re.compile(
    r"counts?|y|n|num|number|events?|visits|seizures|offen[cs]es?|arrests?|convictions?|crimes?"
    r"|episodes?|cases|admissions?|falls|drinks|symptoms|outcome|freq|frequency|anzahl"
)
_YEAR = re.compile(_UNITS["years"])
_SEX = re.compile(r"sex[eo]?|gender|(fe)?male|geschlecht")
_AGE = re.compile(r"[aâ]ge(years|yrs)?|alter|edad")
_WEIGHT = re.compile(r"\w*weights?|\w*wgt|wt\w*|pw|gewicht")
_EXPOSURE = re.compile(r"expos\w*|expo?|offset|risk|atrisk|persontime|pyrs|pyears|r")


def words_of(name: object) -> list[str]:
    """The runs of letters, in lower case: "PatientID_2" has "patient" and "id"."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


@lru_cache(maxsize=1 << 15)
def _strength(pattern: re.Pattern[str], name: object) -> int:
    """2 if the whole name fits, 1 if one of its words does, else 0."""
    words = words_of(name)
    if pattern.fullmatch("".join(words)):
        return 2
    return int(any(pattern.fullmatch(word) for word in words if len(word) > 1))


@lru_cache(maxsize=1 << 15)
def like_id(name: object) -> int:
    """As `_strength`, but "patient_id" is a whole match and "patient_age" none."""
    words = words_of(name)
    if _ID.fullmatch("".join(word for word in words if word not in ("no", "nr", "number", "code"))):
        return 2
    return int("id" in words)


def like_part(name: object) -> bool:
    """Whether it could be part of an id: an id, or what people are numbered within."""
    return bool(like_id(name) or (_strength(_GROUP, name) and not like_time(name)))


def like_person(id: tuple[str, ...]) -> bool:
    """Whether these columns are named as a person's id, and not only as a household's."""
    own = any(like_id(name) > _strength(_GROUP, name) for name in id)
    return own and all(map(like_part, id))


def like_time(name: object) -> int:
    """As `_strength`, but "months" is a weak match: it may as well be a length of time."""
    units = {"years", "months", "weeks"} & {*words_of(name)}
    return _strength(_TIME, name) or int(bool(units))


def unit_of(word: str) -> str | None:
    """Such as "weeks" for "wk", "wks" or "w"."""
    for unit, words in _UNITS.items():
        if re.fullmatch(f"{unit[0]}|({words})s?", word):
            return unit
    return None


def like_count(name: object) -> int:
    """As `_strength`, but 3 for "count" itself, 1 for such as "n_fits", and 0 for "n_days"."""
    words = words_of(name)
    if words[:1] in (["n"], ["num"], ["number"]) and words[-1] in _UNITS:
        return 0
    return 3 if words == ["count"] else _strength(_COUNT, name) or int(words[:1] == ["n"])


def _is(pattern: re.Pattern[str], name: object) -> bool:
    return _strength(pattern, name) == 2


like_weight, like_exposure = partial(_strength, _WEIGHT), partial(_strength, _EXPOSURE)
like_start, like_year, like_sex, like_age = (partial(_is, p) for p in (_START, _YEAR, _SEX, _AGE))
