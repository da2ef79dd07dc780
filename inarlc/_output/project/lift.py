"""Lifts `project.json` from older versions to the present one. Nothing else knows of them."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from inarlc._output.project.schema import VERSION
from inarlc._output.project.values import table_from_json, table_to_json, value_to_json

Json = dict[str, Any]

# What those files meant by leaving an option out, whatever its default is today.
FROZEN: Json = {
    **{"model": "paper", "intervals": "sandwich", "method": "ml", "starts": 20, "seed": 0},
    **{"family": "negbin", "autocorrelation": True, "gaps": "order", "correlation": "paper"},
    **{"duplicates": "refuse", "varying_weights": "refuse"},
    **dict.fromkeys(("random_level", "zero_inflation", "never_class", "dropout"), False),
    **dict.fromkeys(("drop_copies", "time_since_first"), False),
    **dict.fromkeys(("shape", "weights", "exposure", "strata", "cluster"), None),
    **dict.fromkeys(("time_unit", "followed_until"), None),
    **dict.fromkeys(("missing", "dummies", "covariates", "interactions", "shared"), ()),
    **dict.fromkeys(("categorical", "membership"), ()),
    # The options that came later, at the values that change nothing.
    **{"accept": ["all"], "year_starts": 1, "followed_from": None},
    **dict.fromkeys(("where", "exclude", "reference", "numeric", "fill_down"), ()),
    **dict.fromkeys(
        ("fill_zeros", "log_exposure", "merge_alike", "random_slope", "top_coded"), False
    ),
}
_BLOCKS = re.compile(r"(\d+:)?(beta|alpha|log_phi|sigma|kappa|quiet|dropout(_slope)?|logits)")
_ENVELOPES = ("acf_envelope", "dispersion_envelope", "frequencies_envelope")
_SUMMARIES = (
    *("classification", "separation", "acf", "dispersion", "observed_means", "frequencies"),
    *("exposures", "sample_curves"),
)
_ABOUT_CLASSES = re.compile(
    r"\w+_(at_bound|class|classes)|alpha_near_one|zero_mean|beyond_follow_up|low_separation"
    r"|classes_moved"
)
_WITH_ADVICE = ("not_converged", "best_found_once", "few_subjects", "singular_covariance")
_CLASSES = re.compile(r"\b([Cc])lass(?:es)? (\d+(?:, \d+)*(?: and \d+)?)\b")
_SOFT = "Fit again with the soft correlation, which has no ceiling."
_SOFTEN = {"label": "Refit with the soft correlation", "option": "correlation", "value": "soft"}
_OLD_NAMES = {  # of the models in a search, which earlier files of version 3 have
    "the (paper's|stated) model": "the base model",
    "elapsed gaps": "correlation by elapsed time",
}


def with_present_names(tried: pd.DataFrame) -> pd.DataFrame:
    """A search's table, whose rows are matched to its fits by their model's name."""
    return tried.assign(model=tried["model"].replace(_OLD_NAMES, regex=True))


def lift(index: Json) -> Json:
    """The same project, as the present version would have written it."""
    settings, runs = index["settings"], index["runs"]
    return {
        **_same(index, "format", "saved_by", "kind"),
        "version": VERSION,
        "run": index["chosen"]["run"],
        "chosen": index["chosen"]["classes"],
        "settings": settings
        and settings | {"options": _options(settings["options"]), "export": {}},
        "datasets": [
            _dataset(one, [run for run in runs if run["dataset"] == place])
            for place, one in enumerate(index["datasets"])
        ],
        "runs": [_run(run, index["datasets"][run["dataset"]]["table"] is not None) for run in runs],
        "study": _study(index["study"]) if "study" in index else None,
    }


def _same(old: Json, *names: str) -> Json:
    return {name: old[name] for name in names}


def _options(old: Json) -> Json:
    dummies = [
        [one["name"], one["times"] if "times" in one else _same(one, "between")]
        for one in old["dummies"]
    ]
    return FROZEN | old | {"dummies": {"pairs": dummies}}


def _dataset(old: Json, runs: list[Json]) -> Json:
    if (table := old["table"]) is None:
        return old
    source, joined = table["source"], dict[str, None]()
    for run in runs:
        for record in (record for fit in run["fits"] for record in fit.get("evidence", ())):
            if record["kind"] == "join":
                joined |= dict.fromkeys(record["arguments"]["columns"])
                source = source or run["sample"]["source"]
    columns = [{"categories": None, "ordered": False} | one for one in table["columns"]]
    changes = {"columns": columns, "whole": True, "joined": list(joined), "source": source}
    return old | {"table": {"file_facts": {}} | table | changes}


def _run(run: Json, has_data: bool) -> Json:
    return {
        "dataset": run["dataset"],
        "fits": [_fit(fit, run, has_data) for fit in run["fits"]],
        "failures": [[one["classes"], one["reason"]] for one in run["failures"]],
        "search": None,
        "evidence": _evidence(run),
    }


def _fit(fit: Json, run: Json, has_data: bool) -> Json:
    design, options, evidence = run["design"], _options(run["options"]), _evidence(fit)
    numbers = {"entropy": fit["entropy"], "design_effect": run.get("design_effect", 1.0)}
    envelopes = next((one for one in evidence if one["kind"] == "envelopes"), None)
    numbers |= {} if envelopes else {"quick_checks": 1}
    counts = zip(fit.get("counts", ()), run.get("counts", ()), strict=True)
    summaries = [_summaries(fit, run, numbers), *(_summaries(*one, {}) for one in counts)]
    return {
        **_same(fit, "classes", "names"),
        **_same(run, "labels", "time_names", "time_scale"),
        "options": options,
        "tried": [],
        "designs": [
            _design(one, options["dummies"]) for one in (design, *design.get("counts", ()))
        ],
        "solution": _solution(fit, run),
        "envelopes": envelopes,
        "evidence": evidence,
        "summaries": [] if has_data else summaries,
    }


def _summaries(fit: Json, run: Json, numbers: Json) -> Json:
    tables = {name: table for name, table in fit["tables"].items() if name in _SUMMARIES}
    return {"sample": {"survey": None} | run["sample"], "numbers": numbers, "tables": tables}


def _design(old: Json, dummies: Json) -> Json:
    def basis(own: Json) -> Json:
        low, high = old["time_range"]
        return _same(own, "shape", "knots") | {"low": low, "high": high}

    return {
        **_same(old, "covariates", "predictors", "waves", "spacing"),
        **_same(old, "to_local", "membership_to_local"),
        "basis": basis(old),
        "dummies": dummies,
        "support": [],
        "quiet_basis": basis(old["quiet"]) if "quiet" in old else None,
    }


def _solution(fit: Json, run: Json) -> Json:
    if resamples := fit.get("resamples"):
        kept, failed = len(resamples["tables"]), resamples["failed"]
        numbers = None if failed else list(range(kept))
        resamples = resamples | {"requested": kept + failed, "numbers": numbers}
    count = run["options"]["count"]
    counts = count if isinstance(count, list) else []
    return {
        **_same(fit, "loglik", "converged", "shares", "share_se", "covariance", "unknown", "df"),
        **_same(fit, "follow_up", "starts"),
        "params": {
            name: [[value] for value in rows] if name in ("alpha", "log_phi") else rows
            for name, rows in fit.items()
            if _BLOCKS.fullmatch(name)
        },
        "notices": [_notice(notice, counts) for notice in fit["notices"]],
        "n_subjects": run["subjects"],
        "n_observations": run["observations"],
        "n_parameters": fit["parameters"],
        "fingerprint": run["fingerprint"],
        "resamples": resamples,
        "keeps_sandwich": False,
    }


def _notice(old: Json, counts: list[str]) -> Json:
    """Its count, classes, advice and cure were part of one message."""
    text, code, count, classes, advice = old["message"], old["code"], None, [], ""
    for name in counts:
        for start in (f"For {name}: ", f"For {name!r}: "):
            if count is None and text.startswith(start):
                text, count = text.removeprefix(start), name
    cures = [_SOFTEN] if text.endswith(_SOFT) else []
    about_classes = _ABOUT_CLASSES.fullmatch(code)
    if about_classes or code in _WITH_ADVICE:
        text, advice = [*re.split(r"(?<=\.) ", text, maxsplit=1), ""][:2]
    if about_classes and (found := _CLASSES.search(text)):
        classes = list(map(int, re.findall(r"\d+", found[2])))
        text = f"{text[: found.start()]}{{{found[1]}lasses}}{text[found.end() :]}"
    parts = {"template": text, "advice": advice, "classes": classes, "count": count}
    return _same(old, "code", "serious") | parts | {"cures": cures}


def _evidence(old: Json) -> list[Json]:
    """Version 1's kinds were bare tables, with their `arguments` beside them from version 2."""

    def key(record: Json) -> tuple[str, str]:
        name = {"profile": "column", "bootstrap": "classes"}.get(record["kind"])
        return record["kind"], str(record["arguments"].get(name))

    stated = {key(about): about for about in old.get("arguments", ())}
    bare = (record | stated.get(key(record), {}) for record in _records(old["tables"]))
    records = [*bare, *old.get("evidence", ())]
    return [_record(one) for one in records]


def _record(old: Json) -> Json:
    """With the arguments that it implied, and the sizes that the rule on small cells reads."""
    kind, arguments, tables = old["kind"], _arguments(old["arguments"]), dict(old["tables"])
    if kind in ("outcome", "profile", "crosstab"):
        ((name, stored),) = tables.items()
        table = table_from_json(stored)
        if kind == "outcome":
            is_binary = table["kind"].iloc[0] == "binary"
            arguments |= {"at": "first"} | ({"event": table["event"].iloc[0]} if is_binary else {})
        elif kind == "profile":
            table["n_level"] = (table["overall"] * table["n"]).where(table["kind"] != "mean")
        else:
            table["n_level"] = table.groupby("level")["count"].transform("sum")
        tables[name] = table_to_json(table)
    return old | {"arguments": arguments, "tables": tables}


def _arguments(old: Json) -> Json:
    """The other fits that they name had only those options that were not at their defaults."""
    new = dict(old)
    for name in {"parent", "other"} & old.keys():
        new[name] = {"pairs": list((FROZEN | {"classes": 1} | dict(old[name]["pairs"])).items())}
    if "other_refits" in old:
        inner = _arguments(dict(old["other_refits"]["pairs"]))
        new["other_refits"] = {"pairs": list(inner.items())}
    return new


def _records(stored: Json) -> Iterator[Json]:
    """With as much of their arguments as the tables show."""

    def record(kind: str, table: pd.DataFrame, **arguments: Any) -> Json:
        return {
            "kind": kind,
            "arguments": {name: value_to_json(value) for name, value in arguments.items()},
            "tables": {"profiles" if kind == "profile" else kind: table_to_json(table)},
            "assumed": kind != "profile",
        }

    if _ENVELOPES[0] in stored:
        tables = _same(stored, *_ENVELOPES)
        yield {"kind": "envelopes", "arguments": {}, "tables": tables, "assumed": True}
    for kind in ("profile", "crosstab", "families", "shapes", "cross_validation", "bootstrap"):
        if kind not in stored:
            continue
        table = table_from_json(stored[kind])
        first = table.iloc[0]
        if kind == "profile":
            for column, rows in table.groupby("variable", sort=False):
                codes = [] if rows["kind"].iloc[0] == "mean" else [column]
                yield record(kind, rows, column=column, level=0.95, categorical=codes)
        elif kind == "bootstrap":
            for classes, rows in table.groupby("classes", sort=False):
                yield record(kind, rows, classes=classes, replications=rows["replications"].iloc[0])
        elif kind == "crosstab":
            yield record(kind, table, column=first["variable"], proportions=first["proportions"])
        elif kind == "cross_validation":
            yield record(kind, table)
        else:
            yield record(kind, table, classes=sorted(set(table["classes"])))


def _study(old: Json) -> Json:
    journal = old.get("journal", {"fingerprint": "", "records": []})
    return {
        **_same(old, "tables", "names", "separation"),
        "notices": [_notice(notice, []) for notice in old["notices"]],
        "request": {},
        "fingerprint": journal["fingerprint"],
        "replications": journal["records"],
    }
