"""Which links are terminals of DC hubs, and whether those are more than links."""

import numpy as np
import pandas as pd


def terminals_of(links: pd.DataFrame, hubs: pd.Index) -> pd.DataFrame:
    """The `converters` that join a `hub` to an AC `area`, hub by hub.

    `shore` names the end in that area, and `landwards` is 1 if a positive flow runs there, else -1.
    """
    leaves, enters = (links[f"{end}_area"].isin(hubs) for end in ("from", "to"))
    rows = links.assign(
        hub=links["from_area"].where(leaves, links["to_area"]),
        area=links["to_area"].where(leaves, links["from_area"]),
        shore=np.where(leaves, "to", "from"),
        landwards=np.where(leaves, 1.0, -1.0),
    )
    return rows[leaves != enters].sort_values("hub", kind="stable")


def pair_up(terminals: pd.DataFrame, links: pd.DataFrame) -> bool:
    """Whether each hub has two like terminals, and is the only path between their two areas."""
    joined = set(map(frozenset, links.drop(terminals.index)[["from_area", "to_area"]].to_numpy()))
    for _, own in terminals.groupby("hub"):
        pair = frozenset(own["area"])
        if len(own) != 2 or len(pair) != 2 or own["poles"].nunique() > 1 or pair in joined:
            return False
        joined.add(pair)
    return True
