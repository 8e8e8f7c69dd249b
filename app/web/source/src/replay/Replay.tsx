// The Replay panel. It replays a trace of traffic on a copy of the network.

import { useEffect, useRef } from "preact/hooks";
import { useMayWrite } from "../access";
import { ForWriters } from "../actions";
import { FilePicker, useFiles } from "../FilePicker";
import { counted, number } from "../format";
import { useMisplacedFiles } from "../misplacedFiles";
import { Outdated } from "../Outdated";
import { Notice, Waiting } from "../parts";
import { useStudyJob } from "../studyJob";
import { useTabState } from "../tabState";
import type { Job, Snapshot } from "../types";
import { Field, type Form, Section } from "../upload/Fields";
import type { Values } from "../upload/importing";
import { namedIn } from "../upload/options";
import { FileFault } from "../upload/Report";
import type { View } from "../view";
import { Savings } from "./Savings";

const SETTINGS = ["traffic_unit", "period", "timezone", "date_order", "time_limit_s"];
const COLUMNS = ["traffic_column", "traffic_type", "encoding"];

const cell = (text: string) => (/[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** The start of a trace, with the network's own names. */
function exampleOf({ ingresses }: Snapshot): string {
  const [type, rate] = Object.entries(ingresses[0].traffic_gbps)[0] ?? ["video", 1];
  const row = (time: string) =>
    [`2026-03-02T${time}`, cell(ingresses[0].node), cell(type), Number(rate.toPrecision(3))].join();
  return ["time,ingress,traffic_type,rate_gbps", row("08:00"), row("08:10")].join("\n");
}

export function Replay({ network, live: { snapshot } }: View) {
  const { job, running, sending, error, outdated, start, cancel } = useStudyJob(network, "replays");
  const trace = useFiles(network, "trace");
  const [typed, setTyped] = useTabState<Values>(network, "replay", {});
  const [day, setDay] = useTabState(network, "made-up day", "");
  const misplaced = useMisplacedFiles(trace.files, ["trace"]);
  const answer = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (job) answer.current?.firstElementChild?.scrollIntoView({ block: "nearest" });
  }, [job?.id, job?.state]);
  const fields = useRef<HTMLFormElement>(null);
  useEffect(() => {
    fields.current?.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" });
  }, [error]);
  if (!snapshot.ingresses.length) return <p class="empty">This network has no ingresses, so no traffic to replay.</p>;

  const form: Form = {
    typed,
    used: { traffic_unit: "as its title says, or Gb/s", timezone: "UTC", time_limit_s: "as in Settings" },
    isRead: true,
    faulty: namedIn(error),
    set: (name, text) => setTyped((last) => ({ ...last, [name]: text })),
  };
  const given = Object.entries(typed).filter(([, text]) => text.trim());
  const busy = sending || !!running;

  function submit(event: Event) {
    event.preventDefault();
    start(new URLSearchParams(given), trace.files[0]);
  }

  const replaySample = () =>
    start(new URLSearchParams([...given, ["sample", "true"], ...(day && network.calendar ? [["day", day]] : [])]));

  return (
    <div class="replay">
      <form ref={fields} class="stack" onSubmit={submit}>
        <header>
          <h2>What would replanning save?</h2>
          <p class="muted">
            A replay plans each time of a trace, or slot, in turn, on a copy of this network with its options. It sets
            the cost beside that of the cheapest single plan found for the whole trace. Nothing is published.
          </p>
        </header>
        <ForWriters to="replay a trace">
          <FilePicker label="Trace of traffic (CSV)" chosen={trace} required />
          <pre>{exampleOf(snapshot)}</pre>
          <Field name="learning_slots" form={form} />
          <Section title="Units, time zone and time limit" names={SETTINGS} form={form} />
          <Section title="Columns and code page" names={COLUMNS} form={form} />
          {network.calendar && (
            <div class="field">
              <label>
                Date of a made-up day (UTC)
                <input
                  type="date"
                  value={day || network.calendar.time.slice(0, 10)}
                  onChange={(event) => setDay(event.currentTarget.value)}
                />
              </label>
              <small>Either replay goes by this network’s calendar.</small>
            </div>
          )}
          <div class="buttons">
            <button type="submit" class="primary" disabled={busy}>
              Replay the trace
            </button>
            <button type="button" disabled={busy} onClick={replaySample}>
              Replay a made-up day
            </button>
          </div>
        </ForWriters>
        <FileFault misplaced={misplaced} error={error} />
      </form>
      <div ref={answer} class="stack">
        {sending && <Waiting>Reading the trace…</Waiting>}
        {running && <Running job={running} onCancel={cancel} />}
        {job?.state === "failed" && (
          <Notice tone="bad" title="The replay failed.">
            {job.error}
          </Notice>
        )}
        {job?.state === "cancelled" && <Notice tone="neutral">The replay was cancelled.</Notice>}
        <Outdated {...outdated} />
        {job?.replay && <Savings key={job.id} job={job.id} report={job.replay} warning={job.warning ?? null} />}
        {!job && !sending && <p class="empty">The saving shows here, with cost and traffic over time.</p>}
      </div>
    </div>
  );
}

function Running({ job: { state, progress }, onCancel }: { job: Job; onCancel(): void }) {
  const slots =
    progress?.stage === "replay" && `Planned ${number(progress.done)} of ${counted(progress.total ?? 0, "slot")}`;
  return (
    <>
      <div class="job">
        <span class="spinner" />
        <span>{state === "queued" ? "Waiting for a worker…" : slots || "Seeking the baseline…"}</span>
        <button type="button" class="small" disabled={!useMayWrite()} onClick={onCancel}>
          Cancel the replay
        </button>
      </div>
      <progress aria-label="Slots planned" value={progress?.done ?? 0} max={progress?.total ?? 1} />
    </>
  );
}
