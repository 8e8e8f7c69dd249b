// Changes one event of a calendar, which the API takes only as a whole.

import { type Fault, linesOf, networkPath, put, Refusal, remove, rewrite } from "../api";
import { isSame } from "../editing";
import type { CalendarEvent, Network } from "../types";

/**
 * Puts `event` in the place of `old`, which must still be as the user saw it. Leave out `old` to add an event, or
 * `event` to remove one.
 */
export function replaceEvent({ name }: Network, old?: CalendarEvent, event?: CalendarEvent) {
  const path = `${networkPath(name)}/calendar`;
  return rewrite<{ events: CalendarEvent[] }>(path, async ({ document, etag }) => {
    const all = document?.events ?? [];
    const position = all.findIndex(({ id }) => id === old?.id);
    if (position < 0 && !event) return;
    if (old && !isSame(all[position], old)) {
      throw new Error("Nothing was saved, as someone else has just changed this event. Check it, and try again.");
    }
    if (all.some(({ id }, at) => id === event?.id && at !== position)) {
      throw new Error("Name: another event has this one. Choose another.");
    }
    const events = all.toSpliced(position < 0 ? all.length : position, 1, ...(event ? [event] : []));
    if (!events.length) return remove(path, etag);
    await put(path, { events }, etag).catch((cause) => {
      throw cause instanceof Refusal && cause.faults.length ? withinEvent(cause, events, event) : cause;
    });
  });
}

/**
 * Rewords a calendar's refusal for the form of the event `own`. Any other event is named, since the page shows no
 * positions.
 */
function withinEvent({ status, faults }: Refusal, events: CalendarEvent[], own?: CalendarEvent): Refusal {
  const moved = faults.map(({ field, message }): Fault => {
    const [, position, rest] = field.match(/^events\[(\d+)\]\.?(.*)$/s) ?? [];
    const event = events[Number(position)];
    if (!event) return { field: "The calendar", message };
    return { field: event === own ? rest : `The event “${event.id}”`, message };
  });
  return new Refusal(status, linesOf(moved), moved);
}
