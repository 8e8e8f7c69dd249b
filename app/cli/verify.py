"""`sliceplan verify`: prints the verifier's verdict on a plan."""

import json

import typer

import solver
from app.cli.arguments import AsJson, CalendarFile, PlanFile, SnapshotFile
from app.cli.calendars import load_planned
from app.cli.report import losses
from app.cli.tables import counted, money, number
from app.cli.terminal import ExitCode, printable
from solver.verifier import meets_sla

MAX_FAULTS = 20


def verify(
    snapshot_file: SnapshotFile,
    plan_file: PlanFile,
    as_json: AsJson = False,
    calendar_file: CalendarFile = None,
) -> None:
    """Check a plan against a snapshot.

    It checks every rule, and every figure that the plan reports. A plan that was made for other rates is invalid, but
    you are told whether it still meets every SLA. The JSON has valid, meets_sla, objective, lost_gbps and faults.
    """
    snapshot, plan = load_planned(snapshot_file, plan_file, calendar_file)
    verdict, holds = solver.verify(snapshot, plan), meets_sla(snapshot, plan)
    faults, lost = verdict.faults, sum(snapshot.lost_rates().values(), 0.0)
    if as_json:
        figures = {"objective": verdict.objective, "lost_gbps": lost}
        print(json.dumps({"valid": verdict.valid, "meets_sla": holds, **figures, "faults": faults}))
    elif verdict.valid:
        scope = " for the traffic that it serves" if plan.unserved else ""
        if snapshot.cost_weight is None:
            print(printable(f"The plan is valid{scope}. Its cost is {money(verdict.objective, snapshot.units)}."))
        else:
            print(f"The plan is valid{scope}. Its objective is {number(verdict.objective, 6)}.")
    else:
        print(f"The plan is invalid, with {counted(len(faults), 'fault')}:")
        print(*(f"  {printable(fault)}" for fault in faults[:MAX_FAULTS]), sep="\n")
        if len(faults) > MAX_FAULTS:
            print(f"  and {len(faults) - MAX_FAULTS:,} more (--json lists every one)")
        if holds:
            print("Its levels, slices and paths do still meet every SLA at this snapshot's rates.")
    if lost and not as_json:
        print(f"Lost, whatever the plan: {losses(snapshot)}.")
    if not verdict.valid:
        raise typer.Exit(ExitCode.FAULT)
