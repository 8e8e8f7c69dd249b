"""A growth study applied to a snapshot: the network of each period, and each thing that can be bought for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from solver.model.change import merge_change
from solver.model.clocks import Clocks
from solver.model.errors import InputError, InputFault, quote, suggest
from solver.model.fields import MAX_NUMBER, NO_TRAFFIC_GBPS
from solver.model.snapshot import MAX_LEVELS, RATE_FIELDS, Node, Snapshot
from solver.model.study import MAX_OFFERS, Study, Upgrade

MAX_FLOW_PERIODS = 50_000
"""The most flows in all periods together. It bounds the size of the answer, which has a plan for each period."""
MAX_LINK_PERIODS = 100_000
MAX_HOST_PAIRS = 2_000_000
"""The most that one period's possible hosts times its flows may come to. Nodes count if they outnumber the flows."""

Kind = Literal["link", "node", "ingress"]


class Asset(NamedTuple):
    """Something that can be upgraded: a link by its two ends, a node's compute, or the radio of an ingress."""

    kind: Kind
    names: tuple[str, ...]

    @property
    def fields(self) -> dict[str, Any]:
        """The field that names this asset in a `Purchase` or a `Limit`, such as `{"link": ["a", "b"]}`."""
        return {self.kind: list(self.names) if self.kind == "link" else self.names[0]}


class Offer(NamedTuple):
    """One upgrade for one asset."""

    upgrade: str
    asset: Asset
    cost: float
    gbps: tuple[float, ...]
    """The levels that a node gains, or the one capacity that a link or a radio gets."""
    if_laid: bool = False
    """True for an upgrade of "all" links.

    It does nothing for a link that is not laid, which means one with no bandwidth.
    """


class Horizon:
    """A growth study applied to a snapshot: each period's network and capacities, and the offers that can raise them.

    Making one raises `InputError` if the study does not fit the snapshot, or is past a limit.
    """

    def __init__(self, snapshot: Snapshot, study: Study) -> None:
        if snapshot.cost_weight is not None:
            raise InputError([InputFault(("cost_weight",), _NO_WEIGHT.format("the snapshot"))])
        self.snapshot, self.study = snapshot, study
        self.networks = list(_networks(snapshot, study))
        """Each period's snapshot, with nothing bought."""
        self.capacities = [capacities(network) for network in self.networks]
        self.offers = _offers(study.upgrades, self.capacities)
        """The offers that add capacity in some period. Among a link's offers, those that can lay it come first."""
        for network, had in zip(self.networks, self.capacities, strict=True):
            _check_sites(network, had | raised(had, self.offers))


_NO_WEIGHT = "a study weighs purchases against running costs, in money alone. Remove the cost weight from {}."


def refuse_without_traffic(snapshot: Snapshot) -> None:
    """Raises `InputError` if the snapshot has no traffic, since such a network has no runway."""
    if not snapshot.flow_rates():
        raise InputError("The network has no traffic, so there is none to grow. Give its ingresses some rates.")


def capacities(snapshot: Snapshot) -> dict[Asset, tuple[float, ...]]:
    """Returns each asset's capacity in Gb/s: all the levels of a node, or the one capacity of a link or a radio."""
    own = {node.id: node.levels_gbps for node in snapshot.nodes if node.levels_gbps is not None}
    found = {Asset("link", (link.source, link.target)): (link.bandwidth_gbps,) for link in snapshot.links}
    radios = {Asset("ingress", (entry.node,)): (entry.capacity_gbps,) for entry in snapshot.ingresses}
    hosts = sorted(snapshot.node_ids() - snapshot.waypoints())
    return {
        **found,
        **radios,
        **{Asset("node", (name,)): tuple(own.get(name, snapshot.compute.levels_gbps)) for name in hosts},
    }


def raised(had: dict[Asset, tuple[float, ...]], offers: Iterable[Offer]) -> dict[Asset, tuple[float, ...]]:
    """Returns the new capacities of the assets that these offers raise above `had`.

    An offer for a missing asset does nothing.
    """
    now: dict[Asset, tuple[float, ...]] = {}
    for offer in sorted(offers, key=lambda offer: offer.if_laid):
        before = now.get(offer.asset, had.get(offer.asset))
        if before is None or (offer.if_laid and before[0] <= NO_TRAFFIC_GBPS):
            continue
        if offer.asset.kind == "node" and not set(offer.gbps) <= set(before):
            now[offer.asset] = tuple(sorted({*before, *offer.gbps}))
        elif offer.asset.kind != "node" and offer.gbps > before:
            now[offer.asset] = offer.gbps
    return now


def with_capacities(snapshot: Snapshot, gbps: dict[Asset, tuple[float, ...]]) -> Snapshot:
    """The snapshot with these levels, bandwidths and radio capacities in place of its own."""
    of_kind: dict[Kind, dict[tuple[str, ...], tuple[float, ...]]] = defaultdict(dict)
    for (kind, names), value in gbps.items():
        of_kind[kind][names] = value
    nodes = {node.id: node for node in snapshot.nodes}
    for (name,), levels in of_kind["node"].items():
        nodes[name] = (nodes.get(name) or Node(id=name)).model_copy(update={"levels_gbps": list(levels)})
    links = [
        link.model_copy(update={"bandwidth_gbps": own[0]})
        if (own := of_kind["link"].get((link.source, link.target)))
        else link
        for link in snapshot.links
    ]
    ingresses = [
        entry.model_copy(update={"capacity_gbps": own[0]}) if (own := of_kind["ingress"].get((entry.node,))) else entry
        for entry in snapshot.ingresses
    ]
    return snapshot.model_copy(update={"nodes": list(nodes.values()), "links": links, "ingresses": ingresses})


def grown(snapshot: Snapshot, growth: float | dict[str, float]) -> Snapshot:
    """The snapshot with its rates and peaks times this factor, or times the factor of their type."""
    factors = growth if isinstance(growth, dict) else {kind.id: growth for kind in snapshot.traffic_types}
    ingresses = [
        entry.model_copy(
            update={
                field: {kind: rate * factors.get(kind, 1.0) for kind, rate in rates.items()}
                for field in RATE_FIELDS
                if (rates := getattr(entry, field))
            }
        )
        for entry in snapshot.ingresses
    ]
    return snapshot.model_copy(update={"ingresses": ingresses})


def _check_sites(network: Snapshot, most: dict[Asset, tuple[float, ...]]) -> None:
    """Refuses a period with too many levels or possible hosts. `most` has its capacities with everything bought."""
    sites = {asset.names[0]: levels for asset, levels in most.items() if asset.kind == "node"}
    for name, levels in sites.items():
        if len(levels) > MAX_LEVELS:
            message = f"would give {quote(name)} {len(levels)} levels, above the limit of {MAX_LEVELS}."
            raise InputError([InputFault(("upgrades",), message + " Leave out some of its levels.")])
    hosts, flows = sum(map(any, sites.values())), len(network.flow_rates() | network.peak_rates())
    if hosts * max(flows, len(sites)) > MAX_HOST_PAIRS:
        raise InputError(
            f"{hosts:,} possible hosts times {max(flows, len(sites)):,} {'flows' if flows > len(sites) else 'nodes'} "
            f"is above a study's limit of {MAX_HOST_PAIRS:,}. Study a part of the network, or let fewer nodes host."
        )


def _networks(snapshot: Snapshot, study: Study) -> Iterator[Snapshot]:
    """Yields each period's snapshot, with its change and its growth applied."""
    flows = links = 0
    for index, period in enumerate(study.periods):
        if period.change:
            try:
                snapshot = merge_change(snapshot, period.change, Clocks()).snapshot
            except InputError as error:
                where = "periods", index, "change"
                raise InputError(
                    InputFault((*where, *each.location), each.message) for each in error.problems
                ) from None
            if snapshot.cost_weight is not None:
                raise InputError(
                    [InputFault(("periods", index, "change", "cost_weight"), _NO_WEIGHT.format("the change"))]
                )
        kinds = [kind.id for kind in snapshot.traffic_types]
        for name in period.growth if isinstance(period.growth, dict) else ():
            if name not in kinds:
                message = f"unknown traffic type {quote(name)}. {suggest(name, kinds)}"
                raise InputError([InputFault(("periods", index, "growth", name), message)])
        network = grown(snapshot, period.growth)
        rates = network.flow_rates() | network.peak_rates()
        if max(rates.values(), default=0.0) > MAX_NUMBER:
            raise InputError(
                [InputFault(("periods", index, "growth"), f"takes a rate past {MAX_NUMBER:g} Gb/s. Lower it.")]
            )
        flows, links = flows + len(rates), links + len(network.links)
        for count, most, what in (flows, MAX_FLOW_PERIODS, "flows"), (links, MAX_LINK_PERIODS, "links"):
            if count > most:
                message = (
                    f"together have more than the limit of {most:,} {what}. Study fewer, or a part of the network."
                )
                raise InputError([InputFault(("periods",), message)])
        yield network


def _offers(upgrades: list[Upgrade], by_period: list[dict[Asset, tuple[float, ...]]]) -> list[Offer]:
    """Lists an offer for each upgrade and asset, but leaves out those that add no capacity in any period."""
    known = dict.fromkeys(asset for had in by_period for asset in had)
    offers: list[Offer] = []
    for index, upgrade in enumerate(upgrades):
        gbps = tuple(sorted(set(upgrade.levels_gbps or [upgrade.bandwidth_gbps or upgrade.capacity_gbps or 0.0])))
        for asset in dict.fromkeys(_assets(upgrade, index, known)):
            offers.append(Offer(upgrade.id, asset, upgrade.cost, gbps, upgrade.links == "all"))
        if len(offers) > MAX_OFFERS:
            message = f"come to more than the limit of {MAX_OFFERS:,} offers, one for each link, node or ingress."
            raise InputError([InputFault(("upgrades",), message + " Remove some.")])
    laying = {offer.asset: offer for offer in offers if offer.asset.kind == "link" and not offer.if_laid}

    def adds(offer: Offer, had: dict[Asset, tuple[float, ...]]) -> bool:
        if offer.asset not in had or offer.asset.kind == "node":
            return offer.asset in had and not set(offer.gbps) <= set(had[offer.asset])
        is_void = offer.if_laid and had[offer.asset][0] <= NO_TRAFFIC_GBPS and offer.asset not in laying
        return offer.gbps > had[offer.asset] and not is_void

    useful = [offer for offer in offers if any(adds(offer, had) for had in by_period)]
    return sorted(useful, key=lambda offer: (offer.asset, offer.if_laid, offer.gbps, offer.cost, offer.upgrade))


def _assets(upgrade: Upgrade, index: int, known: dict[Asset, None]) -> Iterator[Asset]:
    """Yields the assets, of any period, for which an upgrade is offered."""
    kind: Kind = "link" if upgrade.links else "node" if upgrade.nodes else "ingress"
    places = upgrade.links or upgrade.nodes or upgrade.ingresses or []
    if isinstance(places, str):
        yield from (asset for asset in known if asset.kind == kind)
        return
    for position, place in enumerate(places):
        names = (place,) if isinstance(place, str) else tuple(place)
        found = [asset for asset in (Asset(kind, names), Asset(kind, names[::-1])) if asset in known]
        if not found:
            field = "ingresses" if kind == "ingress" else f"{kind}s"
            raise InputError([InputFault(("upgrades", index, field, position), _unknown(Asset(kind, names), known))])
        yield found[0]


def _unknown(asset: Asset, known: dict[Asset, None]) -> str:
    if asset.kind != "link":
        names = [other.names[0] for other in known if other.kind == asset.kind]
        if asset.kind == "node" and any(asset.names[0] in other.names for other in known):
            return f"{quote(asset.names[0])} is a waypoint, which can have no edge cloud. Name a real site."
        return f"unknown {asset.kind} {quote(asset.names[0])}. {suggest(asset.names[0], names)}"
    nodes = dict.fromkeys(name for other in known for name in other.names)
    for name in asset.names:
        if name not in nodes:
            return f"unknown node {quote(name)}. {suggest(name, nodes)}"
    return (
        f"there is no link between {quote(asset.names[0])} and {quote(asset.names[1])}. "
        "A link that is not laid yet must stand in the snapshot with a bandwidth of 0."
    )
