// The network's webhooks, and what its controller has applied.

import { useState } from "preact/hooks";
import { messageOf, networkPath, post, request } from "../api";
import { counted } from "../format";
import { Age, Icon, Notice, type Tone } from "../parts";
import type { Network, Webhook } from "../types";
import type { View } from "../view";
import { usePolled } from "./documents";
import { Removal } from "./Removal";

export function ControllerSection({ network }: View) {
  const path = `${networkPath(network.name)}/webhooks`;
  const { data, error, reload } = usePolled<{ webhooks: Webhook[] }>(path);
  const [url, setUrl] = useState("");
  const [added, setAdded] = useState<{ id: string; secret: string }>();
  const [refusal, setRefusal] = useState<string>();
  const [busy, setBusy] = useState(false);

  async function add(event: Event) {
    event.preventDefault();
    setBusy(true);
    setRefusal(undefined);
    try {
      setAdded(await post(path, { url: url.trim() }));
      setUrl("");
      reload();
    } catch (cause) {
      setRefusal(messageOf(cause));
    }
    setBusy(false);
  }

  const remove = ({ id }: Webhook) =>
    request(`${path}/${id}`, { method: "DELETE" }).then(() => {
      if (added?.id === id) setAdded(undefined);
      reload();
    });

  return (
    <>
      <AppliedNotice network={network} />
      <ul class="rows" aria-label="Webhooks">
        {data?.webhooks.map((webhook) => (
          <Entry key={webhook.id} webhook={webhook} remove={() => remove(webhook)} />
        ))}
      </ul>
      {added && (
        <Notice tone="warn" title="Copy the new webhook’s secret now.">
          It verifies each delivery, and is not shown again. <code class="secret">{added.secret}</code>
        </Notice>
      )}
      <form class="adding" onSubmit={add}>
        <label>
          URL of a new webhook
          <input
            required
            value={url}
            placeholder="http://controller:8080/plans"
            autocomplete="off"
            onInput={(event) => setUrl(event.currentTarget.value)}
          />
        </label>
        <button type="submit" disabled={busy}>
          Add the webhook
        </button>
      </form>
      {(refusal ?? error) && <Notice tone="bad">{refusal ?? error}</Notice>}
    </>
  );
}

function Entry({ webhook, remove }: { webhook: Webhook; remove(): Promise<unknown> }) {
  const { last_delivery: last, backlog, dropped } = webhook;
  const [tone, state] = stateOf(webhook);
  return (
    <li class="webhook">
      <div class="buttons">
        <span class={`badge ${tone}`}>
          <Icon name={tone} />
          {state}
        </span>
        <code>{webhook.url}</code>
        <Removal what="this webhook" remove={remove} />
      </div>
      <p class="muted">
        {last && (
          <>
            {last.error ? "Tried" : "Took"} {last.type} for version {last.version}, <Age time={last.at} />. {last.error}
          </>
        )}
        {backlog > 0 && ` Waiting: ${counted(backlog, "event")}.`}
        {dropped > 0 && ` Lost to a full backlog: ${counted(dropped, "event")}.`}
      </p>
    </li>
  );
}

function stateOf({ active, last_delivery }: Webhook): [Tone, string] {
  if (!active) return ["bad", "Off"];
  if (!last_delivery) return ["neutral", "Nothing sent yet"];
  return last_delivery.error ? ["warn", "Retrying"] : ["good", "Delivered"];
}

function AppliedNotice({ network: { applied_version, applied_meets_sla, plan } }: { network: Network }) {
  if (applied_version == null) return <p class="muted">No controller has reported a version as applied.</p>;
  const behind = applied_version !== plan?.version;
  return (
    <Notice
      tone={applied_meets_sla ? (behind ? "warn" : "good") : "bad"}
      title={`Version ${applied_version} is applied.`}
    >
      It {applied_meets_sla ? "holds" : "does not hold"} for the latest traffic.
      {behind && ` Version ${plan?.version} waits.`}
    </Notice>
  );
}
