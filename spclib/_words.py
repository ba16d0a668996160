"""Numbers, lists and values in a sentence."""

from collections.abc import Sequence


def count(number: float, noun: str) -> str:
    """As "1 hour" or "1,200 hours"."""
    return f"{number:,.0f} {noun}" if number == 1 else f"{number:,.0f} {noun}s"


def listed(items: Sequence[str]) -> str:
    """As "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, float):
        return f"{value:.10g}"
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def lost(kind: str, name: str) -> str:
    """What is lost in an incident of the replay, as "a pole of NorNed"."""
    return {"pole": "a pole of ", "infeed": "the largest infeed of "}.get(kind, "") + name


def without_mathematics(html: str) -> str:
    """For Jupyter, whose MathJax would set what stands between two dollar signs in a name."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
