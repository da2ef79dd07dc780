"""What a column's name suggests that it holds."""

import re

_ID = re.compile(
    r"id|\w*(subj|subject|case|pub|pers|person|pat|patient|pt|part|participant|resp|respondent"
    r"|user|child|study|record|student|unique|wave|ind)id|[cnprsu]id|id(no|nr|num|code|entifier)"
    r"|subj(ect)?|person|patient|participant|respondent|individual|child|pidp|seqn|hhidpn|zper"
)
_TIME = re.compile(
    r"time|t|wave|period|occasion|timepoint|visit|round|sweep|session|year|yr|month|week|day"
    r"|quarter|date|age|jahr|welle|zeit|année|annee|año|fecha|datum"
)
_COUNT = re.compile(
    r"counts?|y|n|num|number|events?|visits|seizures|offen[cs]es?|arrests?|convictions?|crimes?"
    r"|episodes?|cases|admissions?|falls|drinks|symptoms|outcome|freq|frequency|anzahl"
)
_WEIGHT = re.compile(r"\w*weights?|\w*wgt|wt\w*|pw|gewicht")
_EXPOSURE = re.compile(r"expos\w*|expo?|offset|risk|atrisk|persontime|pyrs|pyears|r")


def words_of(name: object) -> list[str]:
    """The runs of letters, in lower case: "PatientID_2" has "patient" and "id"."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def _strength(pattern: re.Pattern[str], name: object) -> int:
    """2 if the whole name fits, 1 if one of its words does, else 0."""
    words = words_of(name)
    if pattern.fullmatch("".join(words)):
        return 2
    return int(any(pattern.fullmatch(word) for word in words if len(word) > 1))


def like_id(name: object) -> int:
    """As `_strength`, but "patient_id" is a whole match and "patient_age" none."""
    words = words_of(name)
    if _ID.fullmatch("".join(word for word in words if word not in ("no", "nr", "number", "code"))):
        return 2
    return int("id" in words)


def like_time(name: object) -> int:
    return _strength(_TIME, name)


def like_count(name: object) -> int:
    return _strength(_COUNT, name)


def like_weight(name: object) -> int:
    return _strength(_WEIGHT, name)


def like_exposure(name: object) -> int:
    return _strength(_EXPOSURE, name)
