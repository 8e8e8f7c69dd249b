// The form that asks for a token, shown whenever the service refuses a request for lack of one.

import { useEffect, useRef } from "preact/hooks";
import { learnAccess } from "./access";
import { useAction } from "./actions";
import { holdToken, isRefusal } from "./api";
import { Notice } from "./parts";

const WRONG = "That token was not accepted. Check it, and try again.";

export function TokenForm({ onAccepted }: { onAccepted(): void }) {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => input.current?.focus(), []);

  const { run: submit, error } = useAction(async () => {
    const token = input.current?.value.trim() ?? "";
    // A header can hold nothing else, and the browser would refuse the request.
    if (!/^[ -~]+$/.test(token)) throw new Error(WRONG);
    holdToken(token);
    try {
      await learnAccess();
      onAccepted();
    } catch (cause) {
      holdToken(null);
      throw isRefusal(cause, 401) ? new Error(WRONG) : cause;
    }
  });

  return (
    <main class="centred">
      <form class="card token" onSubmit={submit}>
        <h1>This service needs a token</h1>
        <p>
          Give the value of <code>SLICEPLAN_TOKEN</code>, or of <code>SLICEPLAN_READ_TOKEN</code> to look only. It is
          kept until this tab closes.
        </p>
        <label>
          Token
          <input ref={input} type="password" required autocomplete="current-password" />
        </label>
        {error && <Notice tone="bad">{error}</Notice>}
        <button type="submit" class="primary">
          Continue
        </button>
      </form>
    </main>
  );
}
