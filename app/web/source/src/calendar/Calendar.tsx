// The Calendar panel: the list of events that are known ahead, each of which can be tried, changed or removed.

import { useMemo } from "preact/hooks";
import { useMayWrite } from "../access";
import { Confirmation, ignoreRepeats, ReadOnlyNotice } from "../actions";
import { modelOf } from "../model";
import { Notice, type Tone, useShowMore } from "../parts";
import { insteadOf } from "../scenario";
import { useTabState } from "../tabState";
import type { CalendarEvent, Network } from "../types";
import type { View } from "../view";
import { EventForm } from "./EventForm";
import { inWords, nextOccurrence, periodInWords, repeats, shortTimestamp, ZONE } from "./events";
import { replaceEvent } from "./saving";

const NOTICEABLE_LAG_MS = 5 * 60_000;
const SHOWN = 20;

export function Calendar({ network, live, scenario, onAsk, onOpen }: View) {
  /** An event's id, or "" for a new one. */
  const [editing, setEditing] = useTabState<string | null>(network, "open event", null);
  const mayWrite = useMayWrite();
  const model = useMemo(() => modelOf(live.snapshot), [live.snapshot]);
  const [events, more] = useShowMore(live.events, SHOWN, "event");
  const now = Date.now() - live.lag;
  const lead = network.effective_options.lead_seconds;

  function open(id: string) {
    ignoreRepeats();
    setEditing(id);
  }

  const form = (id: string) => (
    <EventForm
      key={id}
      network={network}
      id={id}
      event={live.events.find((event) => event.id === id)}
      model={model}
      now={now}
      onClose={() => setEditing(undefined)}
    />
  );
  return (
    <>
      <p class="muted">
        What is known ahead. Plans are made with an event from{" "}
        {lead ? `${periodInWords(lead)} before its start` : "its start"} until its end. If yours take{" "}
        {lead ? "longer" : "time"} to apply, set the lead time in{" "}
        <button type="button" class="link" onClick={() => onOpen("Settings")}>
          Settings
        </button>
        . Where events overlap, the later in the list wins. Times are in {ZONE}.
      </p>
      {Math.abs(live.lag) > NOTICEABLE_LAG_MS && (
        <Notice tone="warn" title={`For this network it is ${shortTimestamp(now)}.`}>
          The calendar goes by the time of the last report, its <code>observed_at</code>, and not by the clock.
        </Notice>
      )}
      <ReadOnlyNotice to="change the calendar or try an event" />
      {editing !== null && !events.some(({ id }) => id === editing) ? (
        form(editing)
      ) : (
        <div class="buttons">
          <button type="button" class="primary" disabled={!mayWrite} onClick={() => open("")}>
            Add an event…
          </button>
        </div>
      )}
      {!events.length && editing === null && <p class="empty">No maintenance, match or tariff is planned.</p>}
      <ul class="rows events">
        {events.map((event) => {
          if (editing === event.id) return <li key={event.id}>{form(event.id)}</li>;
          const occurrence = nextOccurrence(event, now);
          const [start, end] = occurrence ?? [Date.parse(event.start), Date.parse(event.end)];
          const [tone, state] = stateOf(event, network, occurrence, now);
          const misfit = misfitOf(event, network);
          return (
            <li key={event.id}>
              <div class="spread">
                <strong>{event.id}</strong>
                <span class={`badge ${tone}`}>{state}</span>
              </div>
              <span>{inWords(event.change, model)}</span>
              <small>
                {shortTimestamp(start)} to {shortTimestamp(end)}
                {event.every_seconds && `. ${repeats(event.every_seconds)}`}
              </small>
              {misfit && <Notice tone="warn">{misfit}</Notice>}
              <div class="buttons">
                <button
                  type="button"
                  disabled={!mayWrite}
                  onClick={() => onAsk(insteadOf(scenario, { at: new Date(start).toISOString() }))}
                >
                  Try it
                </button>
                <button type="button" disabled={!mayWrite} onClick={() => open(event.id)}>
                  Change it…
                </button>
                <Confirmation ask="Remove it…" confirm="Remove it for good" act={() => replaceEvent(network, event)} />
              </div>
            </li>
          );
        })}
      </ul>
      {more}
    </>
  );
}

const misfitOf = ({ id }: CalendarEvent, { calendar }: Network) =>
  calendar && Object.hasOwn(calendar.misfits, id) ? calendar.misfits[id] : undefined;

function stateOf(
  event: CalendarEvent,
  network: Network,
  occurrence: number[] | undefined,
  now: number,
): [Tone, string] {
  if (misfitOf(event, network)) return ["warn", "Left out"];
  if (network.plan?.events?.some(({ id }) => id === event.id)) return ["good", "In the plan"];
  if (!occurrence) return ["neutral", "Over"];
  return occurrence[0] <= now ? ["warn", "Begun, and not in the plan"] : ["neutral", "To come"];
}
