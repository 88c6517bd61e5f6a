"""Download the public networks, and make the limits and trips that go with them."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pooch

import tepcca_pyomo as tp
from benchmarks.networks import Networks, trips_file
from tepcca_pyomo.graph.network import Network
from tepcca_pyomo.io.tables.text import exact_floats

_COLLECTION = "bstabler/TransportationNetworks/d1639b4ef218c17928ba573e806ddf8ba5e7ae6d"
_FROM_THE_COLLECTION = ("SiouxFalls", "EMA", "Anaheim", "ChicagoSketch")
OTHER_FILES = {  # each one's place on GitHub, and its SHA-256
    "Austin_net.tntp": (
        "spartalab/tap-b/040135a/net/Austin_sdb_net.txt",
        "6cd47b03394fa06bc7d5dd938e677873c4ed0f055dd785fe77ee3f8b9bfb4e73",
    ),
    "Austin_trips.tntp": (
        "spartalab/tap-b/040135a/net/Austin_sdb_trips.txt",
        "7324ba9128123ad7114015837fab13941be03e18c81483e4f673250ab20ffa90",
    ),
    "ChicagoCapped_net.tntp": (
        "junxie016/Open-TNM/f11db55/ALM_Greedy/Network/cs/ChicagoSketch_net.tntp",
        "5392d7d1141b304451b30cf001dcf3fd89d0418d4c50caf18bb79757e13f72c9",
    ),
    "ChicagoRegional_net.tntp": (
        f"{_COLLECTION}/chicago-regional/ChicagoRegional_net.tntp",
        "5134323ddb0a664d0265e45226250a55c6ce45055f7b4dd85638a7a1847bb0c2",
    ),
    "ChicagoRegional_flow.tntp": (
        f"{_COLLECTION}/chicago-regional/ChicagoRegional_flow.tntp",
        "b4cbc629a5796fdb93af7ff59c8bf06abd6dea256ae82cfc0e96a277c5f6e15e",
    ),
}
_RAISED = Path(__file__).with_name("limits")
_ROOM = 1.02
_ZONES, _DECAY = 1790, 0.028  # this decay, per minute, gives the published mean trip cost


def fetch(networks: Networks) -> None:
    """`TEPCCA_GITHUB_MIRROR` may name a URL that stands for GitHub's raw files."""
    folder = networks.net_file("Austin").parent
    folder.mkdir(parents=True, exist_ok=True)
    for name in _FROM_THE_COLLECTION:
        net = tp.fetch(name)
        for file in (net, trips_file(net)):
            shutil.copyfile(file, folder / file.name)
    github = os.environ.get("TEPCCA_GITHUB_MIRROR", "https://raw.githubusercontent.com")
    for name, (place, checksum) in OTHER_FILES.items():
        pooch.retrieve(f"{github.rstrip('/')}/{place}", checksum, name, folder)

    (networks.shared / "limits").mkdir(exist_ok=True)
    for raised in sorted(_RAISED.glob("*.csv")):
        listed = pd.read_csv(raised, index_col="arc")["limit"]
        _write_limits(networks, raised.stem, raised.stem, listed)
    optimum = tp.solve(networks.without_limits("Austin"), objective="system", gap=1e-6)
    flow = optimum.arcs.set_index("arc")["flow"]
    _write_limits(networks, "Austin", "Austin-by-rule", np.ceil(_ROOM * flow))
    _write_regional_trips(networks.net_file("ChicagoRegional"))


def _write_limits(networks: Networks, network: str, name: str, least: pd.Series) -> None:
    """Each arc's capacity, or its entry in `least` if that is more."""
    arcs = networks.without_limits(network).arcs
    raised = least.rename(index=str).reindex(arcs["arc"].astype(str)).to_numpy()
    limits = arcs[["arc"]].assign(limit=np.fmax(arcs["capacity"], raised))
    limits.to_csv(networks.shared / "limits" / f"{name}.csv", index=False)


def _write_regional_trips(net: Path) -> None:
    """A gravity model in place of the real trips, fitted to the published equilibrium.

    Each zone sends and receives what its connectors carry there.
    """
    published = pd.read_csv(
        net.with_name("ChicagoRegional_flow.tntp"),
        sep=r"\s+",
        comment="<",
        **exact_floats(),
    )
    tail, head = (published[end].to_numpy() - 1 for end in ("Tail", "Head"))
    flow, cost, n = (
        published["Volume"].to_numpy(),
        published["Cost"].to_numpy(),
        int(head.max()) + 1,
    )
    origin, destination = np.divmod(np.arange(_ZONES**2), _ZONES)
    leave, none = np.where(tail < _ZONES, tail + n, tail), np.zeros_like(origin)
    free = np.zeros((1, len(tail)))
    roads = Network(n + _ZONES, leave, head, origin + n, destination, none, none - 1, free)
    minutes = roads.least_costs(cost).reshape(_ZONES, _ZONES)
    trips = np.exp(-_DECAY * minutes) / np.maximum(minutes, 1) * (1 - np.eye(_ZONES))
    margins = [np.bincount(end, flow)[:_ZONES] for end in (tail, head)]
    for _ in range(100):
        for margin in margins:  # the rows, and then the columns
            trips = (trips * (margin / np.maximum(trips.sum(axis=1), 1e-300))[:, None]).T
    trips = trips.round(2)
    with trips_file(net).open("w") as file:
        file.write(f"<NUMBER OF ZONES> {_ZONES}\n<TOTAL OD FLOW> {trips.sum():.2f}\n")
        file.write("<END OF METADATA>\n")
        for zone, row in enumerate(trips.tolist(), 1):
            sent = (f"{to} : {amount};" for to, amount in enumerate(row, 1) if amount)
            file.write(f"Origin {zone}\n{' '.join(sent)}\n")
