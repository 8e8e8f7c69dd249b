import { counted } from "./format";
import { Age, Notice } from "./parts";
import type { View } from "./view";

/** Warns of a source or a webhook that fails. The plan then rests on old traffic, or does not reach its controller. */
export function LoopNotice({ network: { source_up, failing_webhooks, snapshot }, onOpen }: View) {
  const link = (
    <button type="button" class="link" onClick={() => onOpen("Settings")}>
      See why
    </button>
  );
  return (
    <>
      {source_up === false && snapshot && (
        <Notice tone="warn" title="Pulls from the source fail.">
          The plan rests on what came in <Age time={snapshot.received_at} />. {link}
        </Notice>
      )}
      {!!failing_webhooks && (
        <Notice tone="warn" title={`${counted(failing_webhooks, "webhook fails", "webhooks fail")}.`}>
          A controller may not have heard of the live plan. {link}
        </Notice>
      )}
    </>
  );
}
