// Whether the service answers. While it does not, no state on the page may pass for the present one.

import { useWindow } from "./hooks";

const changes = new EventTarget();
let isLost = false;

export function noteContact(answers: boolean) {
  isLost = !answers;
  changes.dispatchEvent(new Event("change"));
}

const isOutOfContact = () => isLost;

export const useIsOutOfContact = () => useWindow("change", isOutOfContact, changes);
