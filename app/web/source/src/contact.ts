// Whether the service answers. While it does not, no state on the page may pass for the present one.

import { useReadOnEvent } from "./hooks";

const changes = new EventTarget();
let isLost = false;

/** Records whether the service answered the latest read. */
export function noteContact(answers: boolean) {
  isLost = !answers;
  changes.dispatchEvent(new Event("change"));
}

const isOutOfContact = () => isLost;

export const useIsOutOfContact = () => useReadOnEvent("change", isOutOfContact, changes);
