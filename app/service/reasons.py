"""Finds why a version was made, and builds the diffs that give those reasons.

The reasons are found once, as the version is published, because later jobs replace the snapshot that is kept with it.
"""

from typing import NamedTuple

from app.records.diff import Diff, compare
from app.records.diff.explain import explain
from app.records.diff.published import as_published
from app.records.diff.whys import Whys
from app.records.networks import NetworkRecord
from app.records.occasion import Occasion
from app.records.plans import PlanSummary, PublishedPlan
from app.store import keys
from app.store.connection import Store, unpack
from app.store.networks import unpack_snapshot
from app.store.plans import plan_document, planned_snapshot_document, summaries, unpack_plan
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot


class VersionReasons(NamedTuple):
    """Why a version was made: what led to it as a whole, and the reason for each of its changes."""

    occasion: Occasion
    whys: Whys


def reasons_for(
    store: Store, name: str, current: PublishedPlan | None, snapshot: Snapshot, plan: Plan, occasion: Occasion
) -> VersionReasons:
    """Find why `plan`, which was made for `snapshot`, differs from the `current` plan that it replaces."""
    earlier = _planned_snapshot(store, name, current)
    return VersionReasons(
        occasion.between(earlier, current, snapshot, plan) if earlier and current else occasion,
        explain(earlier, current, snapshot, plan),
    )


def diff_from_current(store: Store, name: str, current: PublishedPlan | None, snapshot: Snapshot, plan: Plan) -> Diff:
    """Return a what-if's diff: how `plan`, which was made for `snapshot`, differs from the current plan."""
    whys = explain(_planned_snapshot(store, name, current), current, snapshot, plan)
    return compare(current, plan, whys, snapshot)


def diff_of_versions(store: Store, network: NetworkRecord, since: int, version: int) -> Diff:
    """Return the diff from version `since` to `version`, where version 0 is no plan at all.

    The changes in figures are those between the two versions as they were first published.
    """
    before, after = (_first_summary(store, network.name, one) for one in (since, version))
    return as_published(_diff_of_plans(store, network, since, version), before, after)


def _first_summary(store: Store, name: str, version: int) -> PlanSummary | None:
    return next((one for one in summaries(store, name, version + 1, 1) if one.version == version), None)


def _diff_of_plans(store: Store, network: NetworkRecord, since: int, version: int) -> Diff:
    """Compare two versions. Going back to an earlier version can only be the user's request, so that is its reason."""
    after = unpack_plan(plan_document(store, network, version))
    before = unpack_plan(plan_document(store, network, since)) if since else None
    snapshot = _planned_snapshot(store, network.name, after)
    if since >= version:
        return compare(before, after, Whys(otherwise="request"), snapshot)
    versions = list(range(since + 1, version + 1)) if since else []
    stored = [one for one in store.redis.hmget(keys.whys(network.name), versions) if one] if versions else []
    if len(stored) == version - since:
        return compare(before, after, Whys.across(Whys.model_validate_json(unpack(one)) for one in stored), snapshot)
    snapshot = snapshot or unpack_snapshot(planned_snapshot_document(store, network, version))
    whys = explain(_planned_snapshot(store, network.name, before), before, snapshot, after)
    return compare(before, after, whys, snapshot)


def _planned_snapshot(store: Store, name: str, plan: PublishedPlan | None) -> Snapshot | None:
    document = store.redis.hget(keys.planned_snapshots(name), plan.version) if plan else None
    return unpack_snapshot(document) if document else None
