import { counted } from "../format";
import { Notice } from "../parts";
import type { View } from "../view";
import { shortTimestamp } from "./events";

const NAMED = 4;

const some = (names: string[]) =>
  names.slice(0, NAMED).join(", ") + (names.length > NAMED ? ` and ${counted(names.length - NAMED, "other")}` : "");

/** Names the events that the plan on show was made with, and those that no longer fit the network. */
export function EventsNotice({ network, model, onOpen }: View) {
  const events = model.plan?.events ?? [];
  const misfits = Object.keys(network.calendar?.misfits ?? {});
  const link = (
    <button type="button" class="link" onClick={() => onOpen("Calendar")}>
      Open the calendar
    </button>
  );
  return (
    <>
      {events.length > 0 && (
        <Notice tone="neutral" title="Planned with the calendar:">
          {some(events.map(({ id, end }) => `${id} (until ${shortTimestamp(end)})`))}. {link}
        </Notice>
      )}
      {misfits.length > 0 && (
        <Notice tone="warn" title={`Plans are made without ${some(misfits)}.`}>
          {misfits.length === 1 ? "That event no longer fits" : "Those events no longer fit"} the network. {link}
        </Notice>
      )}
    </>
  );
}
