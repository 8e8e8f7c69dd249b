// The Source section of the settings: where the network's traffic is pulled from, and how the last pull went.

import { useState } from "preact/hooks";
import { Confirmation, ForWriters, ignoreRepeats, useAction } from "../actions";
import { networkPath, post, put, remove } from "../api";
import { isSame, OthersChanges, quoted, useEditing, whyNotSaved } from "../editing";
import { number } from "../format";
import { Age, Notice, Waiting } from "../parts";
import { type Polled, usePolled } from "../polling";
import { useTabState } from "../tabState";
import type { Network, Preview, Snapshot, Source, SourceStatus } from "../types";
import type { View } from "../view";
import { type Draft, draftOf, sourceOf, withoutCredentials } from "./draft";
import { LeftOut, PreviewFindings, pullSize } from "./Findings";
import { LABELS, labelOf, withLabels } from "./labels";
import { SourceFields } from "./SourceFields";

const pathOf = ({ name }: Network) => `${networkPath(name)}/source`;

export function SourceSection({ network, live }: View) {
  const { document: source, etag, error, write } = usePolled<SourceStatus>(pathOf(network));
  const [isOpen, setOpen] = useTabState(network, "source is open", false);
  if (source === undefined) return error ? <Notice tone="bad">{error}</Notice> : <Waiting>Loading…</Waiting>;
  if (isOpen) {
    return (
      <SourceForm
        network={network}
        saved={source}
        snapshot={live.snapshot}
        write={write}
        onClose={() => setOpen(false)}
      />
    );
  }
  const open = () => {
    ignoreRepeats();
    setOpen(true);
  };
  return (
    <ForWriters>
      {source && <SourceState source={source} error={error} />}
      <div class="buttons">
        <button type="button" onClick={open}>
          {source ? "Change the source…" : "Set up a source…"}
        </button>
        {source && (
          // If someone else changes the source, the question is put again.
          <Confirmation
            key={etag}
            ask="Remove the source…"
            confirm="Remove the source for good"
            act={() => write((expected) => remove(pathOf(network), expected))}
          />
        )}
        {source?.last_pull && (
          <small>
            Last pull: <Age time={source.last_pull.at} />
          </small>
        )}
      </div>
    </ForWriters>
  );
}

function SourceState({ source, error }: { source: SourceStatus; error?: string }) {
  const pull = source.last_pull;
  return (
    <>
      <p>
        Every {number(source.every_seconds)} s from <code>{source.url}</code>
      </p>
      <pre>{source.traffic.query}</pre>
      {error ? (
        <Notice tone="warn" title="How the pulls go is not known.">
          {error}
        </Notice>
      ) : !pull ? (
        <Waiting>The first pull is on its way.</Waiting>
      ) : (
        <>
          <Notice tone={pull.error ? "bad" : "good"} title={pull.error ? "The last pull failed." : undefined}>
            {pull.error ? withLabels(pull.error) : `The last pull read ${pullSize(pull)}.`}
          </Notice>
          <LeftOut pull={pull} />
        </>
      )}
    </>
  );
}

interface FormProps extends Pick<Polled<Source>, "write"> {
  network: Network;
  saved: Source | null;
  snapshot: Snapshot;
  onClose(): void;
}

function inWords(name: keyof Draft, draft: Draft) {
  const value = draft[name];
  return typeof value === "string" ? quoted(value) : undefined;
}

function SourceForm({ network, saved, snapshot, write, onClose }: FormProps) {
  const editing = useEditing(network, "source", draftOf(saved), !!saved, withoutCredentials);
  const draft = editing.fields;
  const source = sourceOf(draft);
  // A preview is shown only beside the source that it is for.
  const [tried, setTried] = useState<{ source: Source; preview: Preview }>();
  const preview = isSame(tried?.source, source) ? tried?.preview : undefined;

  function close() {
    editing.discard();
    onClose();
  }

  const action = useAction(async ({ submitter }: SubmitEvent) => {
    setTried(undefined);
    if (submitter?.getAttribute("name") !== "save") {
      return setTried({ source, preview: await post<Preview>(`${pathOf(network)}/preview`, source) });
    }
    await write((expected) => put(pathOf(network), source, expected));
    close();
  });

  function onChange(part: Partial<Draft>) {
    editing.edit(part);
    action.dismiss();
  }

  return (
    <form class="stack" onSubmit={action.run}>
      <SourceFields draft={draft} types={snapshot.traffic_types.map(({ id }) => id)} onChange={onChange} />
      {draft.lostCredentials && (
        <Notice tone="warn">
          The credentials that you had typed, in the URL or the headers, were not kept through the reload. Give them
          again.
        </Notice>
      )}
      {!action.busy && (
        <OthersChanges
          editing={editing}
          what={editing.othersAction === "added" && saved ? `a source, ${saved.url},` : "the source"}
          labelOf={(name) => LABELS[name]}
          inWords={inWords}
        />
      )}
      {action.error && <Notice tone="bad">{withLabels(whyNotSaved(action.failure, labelOf))}</Notice>}
      {preview && <PreviewFindings preview={preview} snapshot={snapshot} />}
      <div class="buttons">
        <button type="submit" class={preview?.change ? "" : "primary"} disabled={action.busy}>
          Preview
        </button>
        <button
          type="submit"
          name="save"
          class={preview?.change ? "primary" : ""}
          disabled={action.busy || editing.mustChoose}
        >
          Save and start pulling
        </button>
        <button type="button" onClick={close}>
          Cancel
        </button>
        {action.busy && <Waiting>Asking…</Waiting>}
      </div>
    </form>
  );
}
