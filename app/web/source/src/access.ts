// Whether the token that the page holds may write. Every job needs that, also a what-if or a study.

import { get, heldToken, holdToken } from "./api";
import { clearTabState, setTabState, useTabState } from "./tabState";

const TOPIC = "may write";

/** Asks the service whether the token may write, and remembers the answer. It throws if the token is unknown. */
export async function learnAccess(signal?: AbortSignal) {
  setTabState(null, TOPIC, (await get<{ may_write: boolean }>("v1/access", signal)).may_write);
}

/** Whether the user may change anything or start a job. */
export const useMayWrite = () => useTabState(null, TOPIC, true)[0] || !heldToken();

/** Drops the token, and also all drafts and secrets, since the next user of this browser tab may be someone else. */
export function forgetToken() {
  holdToken(null);
  clearTabState();
  location.reload();
}
