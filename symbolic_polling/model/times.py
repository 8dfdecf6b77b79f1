"""Random times: known by their law, or by some of their moments."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import sympy as sp

from symbolic_polling.errors import quoted
from symbolic_polling.model import values
from symbolic_polling.model.values import refusal, shown
from symbolic_polling.notation.symbols import moment_symbol, symbol

LAWS = {
    "deterministic": ("mean",),
    "exponential": ("mean",),
    "erlang": ("mean", "phases"),
    "gamma": ("mean", "scv"),
    "lognormal": ("mean", "scv"),
    "hyperexponential": ("mean", "scv"),
    "uniform": ("low", "high"),
}
_KEYS = ("law", "mean", "scv", "phases", "low", "high", "moments")
MAX_MOMENTS = 20

# The name and indices of the symbols for what is left out: ("b", 2) gives b_2, b2_2, b3_2, ...
Family = tuple[Any, ...]


@dataclass(frozen=True)
class Time:
    """A random time. Without a ``law``, the moments that are not given are symbols."""

    law: str | None
    given: tuple[tuple[str, Any], ...]
    family: Family

    @property
    def parameters(self) -> dict[str, Any]:
        """The law's own keys, or ``moments``."""
        return dict(self.given)

    @property
    def mean(self) -> sp.Expr:
        return self.moment(1)

    @property
    def scv(self) -> sp.Expr:
        """The squared coefficient of variation."""
        given = self.parameters
        if "scv" in given or "phases" in given:
            return given["scv"] if "scv" in given else 1 / given["phases"]
        return sp.S.Zero if self.mean == 0 else self.moment(2) / _power(self.mean, 2) - 1

    @property
    def variance(self) -> sp.Expr:
        return self.moment(2) - _power(self.mean, 2)

    @property
    def is_exponential(self) -> bool:
        return self.law in ("exponential", "erlang", "gamma", "hyperexponential") and self.scv == 1

    def moment(self, k: int) -> sp.Expr:
        """E[X^k]."""
        given = self.parameters
        if k == 0:
            return sp.S.One
        if self.law is None:
            known = given["moments"]
            return known[k - 1] if k <= len(known) else _unknown(self.family, k)
        if self.law == "uniform":
            low, high = given["low"], given["high"]
            return sp.Add(*(low**j * high ** (k - j) for j in range(k + 1))) / (k + 1)
        mean = given["mean"]
        if k == 1 or self.law == "deterministic":
            return _power(mean, k)
        scv = 1 / given["phases"] if self.law == "erlang" else given.get("scv", sp.S.One)
        if self.law == "lognormal":
            return _power(mean, k) * (1 + scv) ** (k * (k - 1) // 2)
        if self.law == "hyperexponential":
            # Balanced means: E[X^k] = k! (mean/2)^k Σ p^(1-k), and the two 1/p have both their
            # sum and their product equal to 2(1 + scv). Newton's identity avoids the square root.
            sums = [sp.Integer(2), 2 * (1 + scv)]
            while len(sums) < k:
                sums.append(2 * (1 + scv) * (sums[-1] - sums[-2]))
            return sp.factorial(k) * (mean / 2) ** k * sums[k - 1]
        return _power(mean, k) * sp.Mul(*(1 + j * scv for j in range(k)))

    def transform(self, s: sp.Expr) -> sp.Expr | None:
        """E[exp(−sX)], where it has a closed form that holds at s = 0 too."""
        x = self.mean * s
        if self.law == "deterministic":
            return sp.exp(-x)
        if self.law in ("exponential", "erlang", "gamma"):
            return (1 + self.scv * x) ** (-1 / self.scv)
        if self.law == "hyperexponential":
            return 2 * (1 + self.scv * x) / (2 + (1 + self.scv) * x * (2 + x))
        return None

    def description(self) -> Any:
        """The time as a model file gives it; None if all of it is left out."""
        given = self.parameters
        if self.law == "deterministic" and (mean := given["mean"]) != _unknown(self.family, 1):
            bare = mean.is_Rational or not _law_like(str(values.written(mean)))
            return mean if bare else {"law": self.law, "mean": mean}
        if self.law is not None:
            mean = given.get("mean")
            kept = {k: v for k, v in given.items() if v != _left_out(k, mean, self.family)}
            return {"law": self.law, **kept}
        known = list(given["moments"])
        if known[-1] == _unknown(self.family, len(known)):
            return None if known[0] == _unknown(self.family, 1) else {"mean": known[0]}
        if len(known) == 2 and self.scv.is_number:
            mean = {} if known[0] == _unknown(self.family, 1) else {"mean": known[0]}
            return {**mean, "scv": self.scv}
        return {"moments": known}


def _power(base: sp.Expr, k: int) -> sp.Expr:
    """SymPy's own power asks a fresh rational for its sign, which is slow in a large model."""
    return sp.Rational.from_coprime_ints(base.p**k, base.q**k) if base.is_Rational else base**k


def _unknown(family: Family, k: int) -> sp.Expr:
    if family[0] == "ca2":  # an interarrival time, scaled to mean 1
        return {1: sp.S.One, 2: 1 + symbol(*family)}.get(k, sp.Dummy())
    return moment_symbol(family[0], k, *family[1:])


def _left_out(key: str, mean: Any, family: Family) -> sp.Expr | None:
    if key in ("low", "high"):
        return None
    if key == "mean":
        return _unknown(family, 1)
    scv = _unknown(family, 2) / mean**2 - 1
    return scv if key == "scv" else 1 / scv


def read_time(raw: Any, family: Family, place: str) -> Time:
    """A time from its description; ``None`` leaves all of it open."""
    if raw is None:
        raw = {}
    elif values.is_word(raw, *LAWS):
        raw = {"law": raw}
    elif not isinstance(raw, Mapping):
        if isinstance(raw, str) and (meant := _law_like(raw)):
            _doubt(raw, meant, place)
        return _constant(values.nonnegative(raw, place), family)
    keys = values.table(raw, _KEYS, place)
    law = values.keyword(keys.pop("law"), LAWS, place, "law") if "law" in keys else None
    allowed = LAWS[law] if law else ("moments",) if "moments" in keys else ("mean", "scv")
    for key in keys:
        if key not in allowed:
            subject = f"the {law} law" if law else "a time without a law"
            raise refusal(place, f"{subject} takes {' and '.join(allowed)}, not {key!r}")
    if "moments" in keys:
        return _by_moments(_moment_list(keys["moments"], f"{place}, moments"), family, place)
    given = {key: values.nonnegative(item, f"{place}, {key}") for key, item in keys.items()}
    if law == "uniform":
        return _uniform(given, family, place)
    mean = given.setdefault("mean", _unknown(family, 1))
    if mean == 0 or law == "deterministic":
        return _constant(mean, family)
    if law is None:
        second = _power(mean, 2) * (1 + given["scv"]) if "scv" in given else _unknown(family, 2)
        return _by_moments([mean, second], family, place)
    given = {key: given[key] if key in given else _left_out(key, mean, family) for key in allowed}
    if law == "hyperexponential" and (given["scv"] - 1).is_negative:
        raise refusal(place, f"a hyperexponential law needs scv ≥ 1, not {shown(given['scv'])}")
    if law == "erlang" and given["phases"].is_number:
        values.count(given["phases"], f"{place}, phases", 1, 10**9)
    if given.get("scv") == 0:
        return _constant(mean, family)
    return Time(law, tuple(given.items()), family)


def _law_like(text: str) -> str | None:
    """The law that a constant time may have been meant for, as in "Exp(2)" or "exponentail"."""
    if not (found := re.fullmatch(r"\s*([A-Za-z -]{3,30})(\([\d\s.,/]*\))?\s*", text)):
        return None
    word = values.plain_word(found[1])
    close = get_close_matches("exponential" if word == "exp" else word, LAWS, n=1, cutoff=0.85)
    return close[0] if close else None


def _doubt(text: str, law: str, place: str) -> None:
    hint = f'for the law write {{ law = "{law}", {LAWS[law][0]} = … }}'
    if not text.strip().startswith("exp("):
        raise refusal(place, f"{quoted(text)} is not a time; {hint}")
    warnings.warn(f"{place}: {quoted(text)} is a constant, a power of e; {hint}", stacklevel=2)


def _constant(mean: sp.Expr, family: Family) -> Time:
    return Time("deterministic", (("mean", mean),), family)


def _uniform(given: dict[str, sp.Expr], family: Family, place: str) -> Time:
    if len(given) < 2:
        raise refusal(place, "the uniform law needs both low and high")
    low, high = given["low"], given["high"]
    if (low - high).is_positive:
        raise refusal(place, f"low = {shown(low)} exceeds high = {shown(high)}")
    if low == high:
        return _constant(low, family)
    return Time("uniform", (("low", low), ("high", high)), family)


def _moment_list(raw: Any, place: str) -> list[sp.Expr]:
    listed = values.items(raw, place)
    if not 1 <= len(listed) <= MAX_MOMENTS:
        raise refusal(place, f"give from 1 to {MAX_MOMENTS} moments, not {len(listed)}")
    return [values.nonnegative(item, place) for item in listed]


def _by_moments(moments: list[sp.Expr], family: Family, place: str) -> Time:
    while len(moments) > 1 and moments[-1] == _unknown(family, len(moments)):
        moments = moments[:-1]
    _check_moments(moments, place)
    mean = moments[0]
    if mean == 0 or moments[1:2] == [_power(mean, 2)]:
        if any((moment - mean**k).is_nonzero for k, moment in enumerate(moments, 1)):
            raise refusal(place, "impossible moments: a constant time m has moments m, m², m³, …")
        return _constant(mean, family)
    if len(moments) == 1:
        moments = [mean, _unknown(family, 2)]
    return Time(None, (("moments", tuple(moments)),), family)


def _check_moments(moments: list[sp.Expr], place: str) -> None:
    """Stieltjes: the Hankel determinants are positive, until one is 0 and the rest are too."""
    if len(moments) > 1 and values.is_negative(moments[1] - _power(moments[0], 2)):
        raise refusal(
            place,
            f"impossible moments: the second, {shown(moments[1])}, "
            f"is below the square of the mean, {shown(_power(moments[0], 2))}",
        )
    series = [sp.S.One, *moments]
    degenerate = moments[1:2] == [_power(moments[0], 2)]
    for k in range(3, len(series)):
        if not all(moment.is_Rational for moment in series[: k + 1]):
            return
        size = range(k // 2 + 1)
        hankel = sp.Matrix([[series[k % 2 + i + j] for j in size] for i in size]).to_DM().det()
        if hankel < 0 or (degenerate and hankel != 0):
            raise refusal(place, f"impossible moments: no time has these first {k} moments")
        degenerate = degenerate or hankel == 0


def read_interarrival(raw: Any, index: Any, place: str) -> Time | None:
    """The law of an interarrival time, scaled to mean 1; None for Poisson arrivals."""
    if raw is None or values.is_word(raw, "poisson"):
        return None
    keys = values.table({"law": raw} if values.is_word(raw, *LAWS) else raw, _KEYS, place)
    if "mean" in keys:
        raise refusal(place, "leave out the mean: it follows from the queue's rate")
    family = ("ca2", index)
    time = read_time(keys, family, place)
    mean = time.mean
    if mean == 0:
        raise refusal(place, "an interarrival time cannot be 0")
    if mean != 1:  # a uniform law or a list of moments gives the shape only
        if time.law is None:
            given = time.parameters["moments"][: len(keys["moments"])]
            keys["moments"] = [moment / mean**k for k, moment in enumerate(given, 1)]
        else:
            keys = {"law": time.law, **{key: item / mean for key, item in time.given}}
        time = read_time(keys, family, place)
    return None if time.is_exponential else time
