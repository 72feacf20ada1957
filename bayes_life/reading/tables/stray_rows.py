"""Rows among a table's that are not data: comments, repeated headers, totals and results."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.reading.cells.grid import is_missing, is_value
from bayes_life.reading.vocabulary.codes import STATE_OF, code_of
from bayes_life.reading.vocabulary.spelling import any_of, plain

_SUMMARY_WORDS = (
    "total, totals, grand total, subtotal, sum, summe, gesamt, somme, totale, mean, average, median, "
    "mittelwert, min, max, minimum, maximum, std dev, stdev, count"
)
_SUMMARIES = {
    spelling + end
    for word in _SUMMARY_WORDS.split(", ")
    for spelling in (word, word.upper(), word.title(), word.capitalize())
    for end in ("", ":")
}
_MOST_RESULTS = 30
_RESULTS = any_of(
    "shape, scale, slope, intercept, location, threshold, mttf, mtbf, mean, average, avg, median, std*, sd, "
    "standard deviation, variance, r2, r 2, r squared, rsq, correlation, characteristic life, char life, "
    "weibull*, lognormal, loglik*, log likelihood, aic, confidence, reliability, failure rate, total, sum, "
    "min, max, minimum, maximum, count, b1, b5, b10, b50, l10, l50, t63, formparameter, mittelwert, "
    "standardabweichung, charakteristische lebensdauer, moyenne, écart type, forme, échelle, media, "
    "promedio, forma, escala"
)
#: These can as well be the names of samples.
_SYMBOLS = any_of("alpha, beta, gamma, eta, theta, lambda, mu, sigma, rho, α, β, γ, η, θ, λ, μ, σ, ρ")


def remarks(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find rules, such as under the header, and lines of text after the last value."""
    sizes = filled[body].sum(axis=1)
    lone = body[sizes == 1]
    texts = cells[lone, filled[lone].argmax(axis=1)]
    rule = re.compile(r"# |```|[-=_]{3,}$")
    found = [row for row, text in zip(lone, texts, strict=True) if isinstance(text, str) and rule.match(text)]
    found += [
        row for row in body[:2] if re.fullmatch(r"[-=:+ ]*[-=]{3}[-=:+ ]*", "".join(map(str, cells[row])))
    ]
    end = len(body)
    while end and not any(map(_is_datum, cells[body[end - 1]])):
        end -= 1
    for place in range(end or len(body), len(body)):
        # Right under the data, only a sentence is a note. A word may be a bad value.
        text = " ".join(map(str, cells[body[place]]))
        set_apart = body[place] - body[end - 1] > place - end + 1
        is_note = len(text.split()) > 2 or re.match(r"\s*(?:[*+†] ?[^\W\d]|[^\W\d][^=:]*[=:] ?\d)", text)
        if (set_apart and not is_missing(text.strip())) or (sizes[place] == 1 and is_note):
            found.append(body[place])
    return np.unique(np.array(found, dtype=int))


def _is_datum(cell: Any) -> bool:
    return is_value(cell) or (str(cell)[:1].isalnum() and code_of(cell) in STATE_OF)


def repeats(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find the header again, as where exports were joined."""
    first = int((names != "").argmax())
    suspects = body[cells[body, first] == names[first]]
    return suspects[(cells[suspects] == names).all(axis=1)]


def totals(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find rows of totals. "Total" can be a customer or a kind of failure, so the label is not enough."""
    first = cells[body, filled[body].argmax(axis=1)]
    labelled = pd.Series(first, dtype=object).isin(_SUMMARIES).to_numpy(copy=True)
    labelled[-1] |= any(cell in _SUMMARIES for cell in cells[body[-1]])
    others = body[~labelled]
    if not labelled.any() or len(others) == 0:
        return body[:0]
    always_filled = filled[others].all(axis=0)
    always_values = np.array([all(map(is_value, column)) for column in cells[others[:200]].T])

    def is_summary(row: int) -> bool:
        if (always_filled & ~filled[row]).any() or not all(map(is_value, cells[row, always_values])):
            return True
        return row == body[-1] and any(
            _adds_up(cells[others, place], cells[row, place]) for place in np.flatnonzero(always_values)
        )

    return np.array([row for row in body[labelled] if is_summary(row)], dtype=int)


def _adds_up(cells: np.ndarray, total: Any) -> bool:
    try:
        *parts, whole = (float(str(cell).replace(",", ".")) for cell in [*cells, total])
    except ValueError:
        return False
    return len(parts) > 1 and whole > max(parts) > 1 and bool(np.isclose(sum(parts), whole))


def results(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Find results that were typed under the table, each a label and a number, such as "Beta, 3.2"."""
    above, block = _last_block(body)
    if len(block) and _are_results(cells, filled, above, block, set_apart=True):
        return np.concatenate([results(cells, filled, above, names), block])
    size = 0
    while size < min(len(body) - 2, _MOST_RESULTS) and _names_a_result(_label(cells[body[-size - 1]])):
        size += 1
    above, block = body[: len(body) - size], body[len(body) - size :]
    return block if size and _are_results(cells, filled, above, block, set_apart=False) else body[:0]


def suspects(cells: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Find a few last rows that may be results: their first cells are of another form than those above."""
    first = int((cells[body[0]] != "").argmax())

    def form(row: int) -> str:
        cell = cells[row, first]
        return "number" if is_value(cell) else _form(str(cell))

    above, block = _last_block(body)
    usual = {form(row) for row in body[: max(len(above) if len(block) else 0, len(body) // 2, 3)][-200:]}
    is_bare = usual == {"number"} and not (cells[body[:200]] != "").sum(axis=1).max() > 1
    if is_bare:
        is_only_gap = len(above) > 3 and above[-1] - above[0] == len(above) - 1
        return block if is_only_gap and len(block) <= min(3, len(above) / 2) else body[:0]
    size = 0
    while size < min(len(body) - 3, len(body) / 3, _MOST_RESULTS) and form(body[-size - 1]) not in usual:
        size += 1
    odd = body[len(body) - size :]
    labels = [str(cells[row, first]) for row in odd]
    # A row with a status is a unit, and so is one whose label is a code such as "B7-2".
    has_status = any(code_of(cell) in STATE_OF for row in odd for cell in cells[row])
    are_words = not any(re.search(r"\d", label) for label in labels) or size == len(block)
    is_odd = len(usual) == 1 and are_words and not has_status and len(set(labels)) == size
    return odd if is_odd else body[:0]


def _last_block(body: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split off the few rows after the last gap."""
    gaps = np.flatnonzero(np.diff(body) > 1) + 1
    start = gaps[-1] if len(gaps) and gaps[-1] > 1 and len(body) - gaps[-1] <= _MOST_RESULTS else len(body)
    return body[:start], body[start:]


def _label(row: np.ndarray) -> str:
    """Return the text that stands before a row's first value, or after it in a row of two cells."""
    present = [cell for cell in row if cell != ""]
    for cell in present if len(present) == 2 else present[:1]:
        if isinstance(cell, str) and not is_value(cell):
            return cell
    return ""


def _form(label: str) -> str:
    """Reduce a label to its pattern, so that "P-7" and "Q-12" are alike."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", re.sub(r"[^\W\d]{2,}", "~", label)))


def _names_a_result(label: str) -> bool:
    text = plain(label)
    return bool(label.endswith((":", "=")) or _RESULTS.match(text) or _SYMBOLS.match(text))


def _are_results(
    cells: np.ndarray, filled: np.ndarray, above: np.ndarray, block: np.ndarray, set_apart: bool
) -> bool:
    sample = above[-200:]
    usual = {label for row in sample if (label := _label(cells[row]))}
    labels = [_label(cells[row]) for row in block]
    if any(code_of(cell) in STATE_OF and len(cell) > 1 for row in block for cell in map(str, cells[row][1:])):
        return False
    # Among samples called Alpha, or B1 to B9, the next is no result.
    if any(map(_names_a_result, usual)) or usual & set(labels):
        return False
    forms = set(map(_form, usual)) - {"~"}
    named = [label for label in labels if _names_a_result(label) and _form(label) not in forms]
    numeric = np.array([all(map(is_value, column)) for column in cells[sample].T])
    misfits = [not all(map(is_value, cells[row, numeric])) for row in block]
    if set_apart and all(labels):
        return 2 * len(named) >= len(labels) or (bool(named) and all(misfits))
    if set_apart:  # Names in one row, and their values in the next.
        heads = [cell for cell in cells[block[0]] if cell != ""]
        return len(block) == 2 and all(isinstance(cell, str) and _names_a_result(cell) for cell in heads)
    has_holes = (filled[sample].all(axis=0) & ~filled[block]).any(axis=1)
    is_unlike = has_holes.all() or all(misfits) or len(block) > 1 or _form(labels[0]) not in map(_form, usual)
    return len(named) == len(labels) and bool(is_unlike)
