// The Controller section of the settings: the network's webhooks, and what its controller has applied.

import { Confirmation, ForWriters, useAction } from "../actions";
import { networkPath, post, remove } from "../api";
import { useIsOutOfContact } from "../contact";
import { whyNotSaved } from "../editing";
import { counted } from "../format";
import { Age, Icon, Notice, type Tone } from "../parts";
import { usePolled } from "../polling";
import { useTabState } from "../tabState";
import type { Network, NewWebhook, Webhook } from "../types";
import type { View } from "../view";
import { hasCredentials } from "./draft";

const URL_LABEL = "URL of a new webhook";

export function ControllerSection({ network }: View) {
  const path = `${networkPath(network.name)}/webhooks`;
  const { document, error, write } = usePolled<{ webhooks: Webhook[] }>(path);
  const [url, setUrl] = useTabState(network, "webhook", "", (text) => (hasCredentials(text) ? undefined : text));
  // The service tells a secret only once, so it is kept, by its webhook's id, until the user has copied it.
  const [secrets, setSecrets] = useTabState(network, "secrets", new Map<string, string>());
  const forget = (id: string) => setSecrets((last) => new Map([...last].filter(([other]) => other !== id)));

  const adding = useAction(() =>
    write(async () => {
      const { id, secret } = await post<NewWebhook>(path, { url: url.trim() });
      setSecrets((last) => new Map(last).set(id, secret));
      setUrl(undefined);
    }),
  );

  async function onRemove({ id }: Webhook) {
    await write(() => remove(`${path}/${id}`));
    forget(id);
  }

  return (
    <ForWriters>
      <AppliedNotice network={network} />
      <ul class="rows" aria-label="Webhooks">
        {document?.webhooks.map((webhook) => (
          <Entry key={webhook.id} webhook={webhook} isKnown={!error} onRemove={() => onRemove(webhook)} />
        ))}
      </ul>
      {[...secrets].map(([id, secret]) => (
        <Secret
          key={id}
          secret={secret}
          url={document?.webhooks.find((webhook) => webhook.id === id)?.url}
          onCopied={() => forget(id)}
        />
      ))}
      <form class="adding" onSubmit={adding.run}>
        <label>
          {URL_LABEL}
          <input
            required
            value={url}
            placeholder="http://controller:8080/plans"
            autocomplete="off"
            onInput={(event) => setUrl(event.currentTarget.value)}
          />
        </label>
        <button type="submit" disabled={adding.busy}>
          Add the webhook
        </button>
      </form>
      {(adding.error ?? error) && (
        <Notice tone="bad">{adding.error ? whyNotSaved(adding.failure, () => URL_LABEL) : error}</Notice>
      )}
    </ForWriters>
  );
}

const Secret = ({ secret, url, onCopied }: { secret: string; url?: string; onCopied(): void }) => (
  <Notice tone="warn" title="Copy the new webhook’s secret now.">
    It verifies each delivery{url && ` to ${url}`}. The service never tells it again, and only this browser tab has it.
    <code class="secret">{secret}</code>
    <div class="buttons">
      <Confirmation
        ask="Hide the secret…"
        confirm="I have copied it"
        decline="Keep showing it"
        tone="primary"
        act={onCopied}
      />
    </div>
  </Notice>
);

function Entry({ webhook, isKnown, onRemove }: { webhook: Webhook; isKnown: boolean; onRemove(): Promise<void> }) {
  const { last_delivery: last, backlog, dropped } = webhook;
  const [tone, state]: [Tone, string] = isKnown ? stateOf(webhook) : ["warn", "No contact"];
  return (
    <li class="webhook">
      <div class="buttons">
        <span class={`badge ${tone}`}>
          <Icon name={tone} />
          {state}
        </span>
        <code>{webhook.url}</code>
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
      <div class="buttons">
        <Confirmation ask="Remove this webhook…" confirm="Remove this webhook for good" act={onRemove} />
      </div>
    </li>
  );
}

function stateOf({ active, last_delivery }: Webhook): [Tone, string] {
  if (!active) return ["bad", "Off"];
  if (!last_delivery) return ["neutral", "Nothing sent yet"];
  return last_delivery.error ? ["warn", "Retrying"] : ["good", "Delivered"];
}

function AppliedNotice({ network: { applied_version, applied_meets_sla, plan } }: { network: Network }) {
  const isOutOfContact = useIsOutOfContact();
  if (applied_version == null) return <p class="muted">No controller has reported a version as applied.</p>;
  if (isOutOfContact) {
    return (
      <Notice tone="warn" title={`Version ${applied_version} was applied.`}>
        Whether it still holds is not known.
      </Notice>
    );
  }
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
