// The boxes "Pools" and "Cheapest plan", which change a plan's cost most. They are ticked unless a snapshot says
// otherwise.

import type { Form } from "./Fields";

/** The value of the import's `assume`: what holds where neither a field nor a file says. */
export const assumed = ({ cheapest }: Form["typed"]) => (cheapest === "false" ? "pools" : "pools,cheapest");

export const isCheapest = ({ typed, used, isRead }: Form) =>
  (typed.cheapest ?? (isRead ? used.cheapest : String(!typed.cost_weight))) === "true";

export function MainChoices({ form, hasTypes }: { form: Form; hasTypes: boolean }) {
  const pooled = form.typed.pooled?.trim() || (hasTypes ? (form.used.pooled ?? "no") : "yes");
  return (
    <div class="fields">
      <label class="choice">
        <input
          type="checkbox"
          checked={/^(yes|true)$/i.test(pooled)}
          indeterminate={pooled.includes("=")}
          onChange={(event) => form.set("pooled", event.currentTarget.checked ? "yes" : "no")}
        />
        <span>
          Pools
          <small>At each site, all flows of a type share its compute.</small>
        </span>
      </label>
      <label class="choice">
        <input
          type="checkbox"
          checked={isCheapest(form)}
          onChange={(event) => form.set("cheapest", String(event.currentTarget.checked))}
        />
        <span>
          Cheapest plan
          <small>Meet every SLA at the least cost, and weigh no latency against it.</small>
        </span>
      </label>
    </div>
  );
}
