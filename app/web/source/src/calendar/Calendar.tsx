// What is known ahead: the list of events, each of which can be tried, changed or removed.

import { useMemo, useState } from "preact/hooks";
import { get, networkPath, put, Refusal, request } from "../api";
import { Removal } from "../loop/Removal";
import { modelOf } from "../model";
import { Notice, type Tone, useFirst } from "../parts";
import { UNCHANGED } from "../scenario";
import type { CalendarEvent, Network } from "../types";
import type { View } from "../view";
import { EventForm } from "./EventForm";
import { inWords, lapse, moment, nextSpan, repeats, ZONE } from "./events";

const NOTICEABLE_LAG_MS = 5 * 60_000;
const SHOWN = 20;

/** It reads the calendar again first, so as not to undo what someone else has just saved. */
async function edit(name: string, change: (events: CalendarEvent[]) => CalendarEvent[]) {
  const path = `${networkPath(name)}/calendar`;
  const stored = await get<{ events: CalendarEvent[] }>(path).catch((cause) => {
    if (cause instanceof Refusal && cause.status === 404) return { events: [] };
    throw cause;
  });
  const events = change(stored.events);
  if (events.length) await put(path, { events });
  else if (stored.events.length) await request(path, { method: "DELETE" });
}

export function Calendar({ network, live, onAsk, onOpen }: View) {
  /** An event's id, or "" for a new one. */
  const [editing, setEditing] = useState<string>();
  const model = useMemo(() => modelOf(live.snapshot), [live.snapshot]);
  const [events, more] = useFirst(live.events, SHOWN, "event");
  const now = Date.now() - live.lag;
  const lead = network.effective_options.lead_seconds;

  async function save(old: CalendarEvent | undefined, event: CalendarEvent) {
    await edit(network.name, (all) => {
      if (all.some(({ id }) => id === event.id && id !== old?.id)) {
        throw new Error("Name: another event has this one. Choose another.");
      }
      const position = all.findIndex(({ id }) => id === old?.id);
      return position < 0 ? [...all, event] : all.with(position, event);
    });
  }

  const form = (old?: CalendarEvent) => (
    <EventForm
      event={old}
      model={model}
      now={now}
      onSave={(event) => save(old, event)}
      onClose={() => setEditing(undefined)}
    />
  );
  return (
    <>
      <p class="muted">
        What is known ahead. Plans are made with an event from {lead ? `${lapse(lead)} before its start` : "its start"}{" "}
        until its end. If yours take {lead ? "longer" : "time"} to apply, set the lead time in{" "}
        <button type="button" class="link" onClick={() => onOpen("Settings")}>
          Settings
        </button>
        . Where events overlap, the later in the list wins. Times are in {ZONE}.
      </p>
      {Math.abs(live.lag) > NOTICEABLE_LAG_MS && (
        <Notice tone="warn" title={`For this network it is ${moment(now)}.`}>
          The calendar goes by the time of the last report, its <code>observed_at</code>, and not by the clock.
        </Notice>
      )}
      {editing === "" ? (
        form()
      ) : (
        <div class="buttons">
          <button type="button" class="primary" onClick={() => setEditing("")}>
            Add an event…
          </button>
        </div>
      )}
      {!events.length && editing === undefined && <p class="empty">No maintenance, match or tariff is planned.</p>}
      <ul class="rows events">
        {events.map((event) => {
          if (editing === event.id) return <li key={event.id}>{form(event)}</li>;
          const span = nextSpan(event, now);
          const [start, end] = span ?? [Date.parse(event.start), Date.parse(event.end)];
          const [tone, state] = stateOf(event, network, span, now);
          const misfit = misfitOf(event, network);
          return (
            <li key={event.id}>
              <div class="spread">
                <strong>{event.id}</strong>
                <span class={`badge ${tone}`}>{state}</span>
              </div>
              <span>{inWords(event.change, model)}</span>
              <small>
                {moment(start)} to {moment(end)}
                {event.every_seconds && `. ${repeats(event.every_seconds)}`}
              </small>
              {misfit && <Notice tone="warn">{misfit}</Notice>}
              <div class="buttons">
                <button type="button" onClick={() => onAsk({ ...UNCHANGED, at: new Date(start).toISOString() })}>
                  Try it
                </button>
                <button type="button" onClick={() => setEditing(event.id)}>
                  Change it…
                </button>
                <Removal
                  what="it"
                  remove={() => edit(network.name, (all) => all.filter(({ id }) => id !== event.id))}
                />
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

function stateOf(event: CalendarEvent, network: Network, span: number[] | undefined, now: number): [Tone, string] {
  if (misfitOf(event, network)) return ["warn", "Left out"];
  if (network.plan?.events?.some(({ id }) => id === event.id)) return ["good", "In the plan"];
  if (!span) return ["neutral", "Over"];
  return span[0] <= now ? ["warn", "Begun, and not in the plan"] : ["neutral", "To come"];
}
