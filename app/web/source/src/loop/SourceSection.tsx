// Where the network's traffic is pulled from.

import { useState } from "preact/hooks";
import { messageOf, networkPath, post, put, request } from "../api";
import { number } from "../format";
import { Age, Notice, Waiting } from "../parts";
import type { Preview, Snapshot, Source, SourceStatus } from "../types";
import type { View } from "../view";
import { usePolled } from "./documents";
import { draftOf, sourceOf } from "./draft";
import { extent, LeftOut, PreviewFindings } from "./Findings";
import { Removal } from "./Removal";
import { SourceFields } from "./SourceFields";

export function SourceSection({ network, live }: View) {
  const path = `${networkPath(network.name)}/source`;
  const { data: source, error, reload } = usePolled<SourceStatus>(path);
  const [editing, setEditing] = useState(false);
  if (source === undefined) return error ? <Notice tone="bad">{error}</Notice> : <Waiting>Loading…</Waiting>;
  if (editing) {
    const close = () => {
      setEditing(false);
      reload();
    };
    return <SourceForm path={path} saved={source} snapshot={live.snapshot} onClose={close} />;
  }
  if (!source) {
    return (
      <button type="button" onClick={() => setEditing(true)}>
        Set up a source…
      </button>
    );
  }
  const pull = source.last_pull;
  return (
    <>
      <p>
        Every {number(source.every_seconds)} s from <code>{source.url}</code>
      </p>
      <pre>{source.traffic.query}</pre>
      {!pull ? (
        <Waiting>The first pull is on its way.</Waiting>
      ) : (
        <>
          <Notice tone={pull.error ? "bad" : "good"} title={pull.error ? "The last pull failed." : undefined}>
            {pull.error ?? `The last pull read ${extent(pull)}.`}
          </Notice>
          <LeftOut pull={pull} />
        </>
      )}
      <div class="buttons">
        <button type="button" onClick={() => setEditing(true)}>
          Change the source…
        </button>
        <Removal what="the source" remove={() => request(path, { method: "DELETE" }).then(reload)} />
        {pull && (
          <small>
            Last pull: <Age time={pull.at} />
          </small>
        )}
      </div>
    </>
  );
}

function SourceForm(props: { path: string; saved: Source | null; snapshot: Snapshot; onClose(): void }) {
  const { path, saved, snapshot, onClose } = props;
  const [draft, setDraft] = useState(() => draftOf(saved));
  const [busy, setBusy] = useState(false);
  // An outcome is shown only beside the draft that it is for.
  const [outcome, setOutcome] = useState<{ of: unknown; preview?: Preview; error?: string }>();
  const { preview, error } = outcome?.of === draft ? outcome : { preview: undefined, error: undefined };

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    setBusy(true);
    setOutcome(undefined);
    try {
      if (event.submitter?.getAttribute("name") === "save") await put(path, sourceOf(draft)).then(onClose);
      else setOutcome({ of: draft, preview: await post<Preview>(`${path}/preview`, sourceOf(draft)) });
    } catch (cause) {
      setOutcome({ of: draft, error: messageOf(cause) });
    }
    setBusy(false);
  }

  const types = snapshot.traffic_types.map(({ id }) => id);
  return (
    <form class="stack" onSubmit={submit}>
      <SourceFields draft={draft} types={types} onChange={(part) => setDraft((last) => ({ ...last, ...part }))} />
      {error && <Notice tone="bad">{error}</Notice>}
      {preview && <PreviewFindings preview={preview} snapshot={snapshot} />}
      <div class="buttons">
        <button type="submit" class={preview?.change ? "" : "primary"} disabled={busy}>
          Preview
        </button>
        <button type="submit" name="save" class={preview?.change ? "primary" : ""} disabled={busy}>
          Save and start pulling
        </button>
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        {busy && <Waiting>Asking…</Waiting>}
      </div>
    </form>
  );
}
