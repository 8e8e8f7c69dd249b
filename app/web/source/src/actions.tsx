// Buttons that change something: each runs once, asks first if it cannot be undone, and is closed to a reader.

import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { forgetToken, useMayWrite } from "./access";
import { messageOf } from "./api";
import { Notice } from "./parts";

let hasActed = false;

/**
 * Swallows a repeated click or key after an action. The service may answer, and the page change, between the two halves
 * of a double click or under a held key.
 */
function dropRepeat(event: Event, isRepeat: boolean) {
  hasActed &&= isRepeat;
  if (!hasActed) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("click", (event) => dropRepeat(event, event.detail > 1), true);
addEventListener("keydown", (event) => dropRepeat(event, event.repeat), true);

/** Ignore the rest of the double click or of the key press that is being handled, wherever it lands. */
export function ignoreRepeats() {
  hasActed = true;
}

/**
 * Wraps what a button or a form does. `run` calls `act`, unless the last call is still under way. What `act` throws
 * becomes `failure`, and its message becomes `error`.
 */
export function useAction<Given extends unknown[]>(act: (...given: Given) => unknown) {
  const [state, setState] = useState<{ busy: boolean; failure?: unknown; error?: string }>({ busy: false });
  const isUnderWay = useRef(false);

  async function run(...given: Given) {
    if (given[0] instanceof SubmitEvent) given[0].preventDefault();
    if (isUnderWay.current) return;
    isUnderWay.current = true;
    ignoreRepeats();
    setState({ busy: true });
    try {
      await act(...given);
      setState({ busy: false });
    } catch (failure) {
      setState({ busy: false, failure, error: messageOf(failure) });
    }
    isUnderWay.current = false;
  }

  return { ...state, run, dismiss: () => setState(({ busy }) => ({ busy })) };
}

interface ConfirmationProps {
  /** The words of the button that asks. */
  ask: string;
  /** The words of the button that acts. */
  confirm: string;
  /** The words of the button that backs out. */
  decline?: string;
  /** The class of the button that acts. */
  tone?: "danger" | "primary";
  disabled?: boolean;
  act(): unknown;
  /** What the user should know before confirming. */
  children?: ComponentChildren;
}

/**
 * A button that asks before it acts. The button that backs out takes the first one's place and focus, so that a second
 * press does no harm.
 */
export function Confirmation(props: ConfirmationProps) {
  const { ask, confirm, decline = "Keep it", tone = "danger", act, children } = props;
  const [asked, setAsked] = useState(false);
  const disabled = !useMayWrite() || props.disabled;
  const action = useAction(async () => {
    await act();
    setAsked(false);
  });
  const answer = useRef<HTMLButtonElement>(null);
  // What the user should know stands below the buttons, and must come into view with them.
  useLayoutEffect(() => answer.current?.parentElement?.scrollIntoView({ block: "nearest" }), [asked]);

  function toggle() {
    ignoreRepeats();
    action.dismiss();
    setAsked(!asked);
  }

  return (
    <>
      <button type="button" disabled={action.busy || (disabled && !asked)} onClick={toggle}>
        {asked ? decline : ask}
      </button>
      {asked && (
        <>
          <button ref={answer} type="button" class={tone} disabled={action.busy || disabled} onClick={action.run}>
            {confirm}
          </button>
          {children}
          {action.error && <Notice tone="bad">{action.error}</Notice>}
        </>
      )}
    </>
  );
}

/** Tells a user whose token may only read what they cannot do, as in `to="replay a trace"`. */
export function ReadOnlyNotice({ to }: { to: string }) {
  return useMayWrite() ? null : (
    <Notice tone="neutral" title="Your token may only read.">
      To {to},{" "}
      <button type="button" class="link" onClick={forgetToken}>
        give a token that may write
      </button>
      .
    </Notice>
  );
}

/** Disables the fields and buttons inside it if the token may only read, and says why if `to` is given. */
export const ForWriters = ({ to, children }: { to?: string; children: ComponentChildren }) => (
  <>
    {to && <ReadOnlyNotice to={to} />}
    <fieldset role="none" style={{ display: "contents" }} disabled={!useMayWrite()}>
      {children}
    </fieldset>
  </>
);
