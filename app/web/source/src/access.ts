// Whether the token that the page holds may write. Every job needs that, also a what-if or a study.

import { get, heldToken, holdToken } from "./api";
import { forgetKept, keep, useKept } from "./kept";

const TOPIC = "may write";

/** Ask the service. It refuses a token that it does not know. */
export async function learnAccess(signal?: AbortSignal) {
  keep(null, TOPIC, (await get<{ may_write: boolean }>("v1/access", signal)).may_write);
}

export const useMayWrite = () => useKept(null, TOPIC, true)[0] || !heldToken();

/** The drafts and the secrets go with it, since the next user of this tab may be someone else. */
export function forgetToken() {
  holdToken(null);
  forgetKept();
  location.reload();
}
