// The upgrades of a study, to edit.

import type { InputHTMLAttributes } from "preact";
import { useState } from "preact/hooks";
import { ignoreRepeats } from "../actions";
import { counted } from "../format";
import { Icon, IconButton } from "../parts";
import type { View } from "../view";
import { offerInput } from "./faults";
import { KINDS, type Kind, type Offer } from "./offers";
import { currency } from "./words";

const FIRST_SHOWN = 30;
const AMOUNT = { type: "number", min: 0, step: "any" } as const;

/** The rows of the form, one for each upgrade. `faulty` has the names of the inputs that the service has refused. */
export function OfferList({ growth: { draft, edit, today }, faulty }: View & { faulty: string[] }) {
  const { offers } = draft;
  const [limit, setLimit] = useState(FIRST_SHOWN);
  function remove(index: number) {
    // The next upgrade's button takes this one's place.
    ignoreRepeats();
    edit({ offers: offers.toSpliced(index, 1) });
  }
  const revise = (index: number, fields: Partial<Offer>) =>
    edit({ offers: offers.with(index, { ...offers[index], ...fields }) });
  // A long list keeps its last upgrade in view, since that is the one just added, and any that is at fault.
  const isShown = (index: number) =>
    index < limit || index === offers.length - 1 || faulty.some((input) => input.startsWith(offerInput(index, "")));

  function row(offer: Offer, index: number) {
    const { label, hint } = KINDS[offer.kind];
    const input = (
      name: "id" | "places" | "gbps" | "cost",
      title: string,
      rest: InputHTMLAttributes<HTMLInputElement>,
    ) => (
      <label class={`field ${name}`}>
        {title}
        <input
          required
          value={offer[name]}
          aria-invalid={faulty.includes(offerInput(index, name))}
          onInput={(event) =>
            revise(index, { [name]: event.currentTarget.value, ...(name === "places" && { loaded: undefined }) })
          }
          {...rest}
        />
      </label>
    );
    return (
      <fieldset key={index} class="offer" aria-label={`Upgrade ${index + 1}`}>
        {input("id", "Name", {})}
        <label>
          Kind
          <select
            value={offer.kind}
            onChange={(event) => revise(index, { kind: event.currentTarget.value as Kind, loaded: undefined })}
          >
            {Object.entries(KINDS).map(([kind, { title }]) => (
              <option key={kind} value={kind}>
                {title}
              </option>
            ))}
          </select>
        </label>
        {input("cost", "Price", AMOUNT)}
        <IconButton icon="close" label={`Remove upgrade ${index + 1}`} onClick={() => remove(index)} />
        {input("places", "Where", { placeholder: hint })}
        {input("gbps", `${label} (Gb/s)`, offer.kind === "nodes" ? { type: "text", placeholder: "32, 48" } : AMOUNT)}
      </fieldset>
    );
  }

  const add = () => edit({ offers: [...offers, { id: "", kind: "links", places: "all", gbps: "", cost: "" }] });
  return (
    <>
      <header>
        <h2>Upgrades on offer</h2>
        <p class="muted">
          A price is in {currency(today.snapshot.units)}, paid once for each link, site or radio for which it is bought.
          A link that is not laid yet must stand in the snapshot with a bandwidth of 0.
        </p>
      </header>
      {offers.map((offer, index) => isShown(index) && row(offer, index))}
      <div class="buttons">
        <button type="button" class="small" onClick={add}>
          <Icon name="plus" />
          Add an upgrade
        </button>
        {offers.length > limit + 1 && (
          <button type="button" class="more" onClick={() => setLimit(limit * 3)}>
            Show more of the {counted(offers.length, "upgrade")}
          </button>
        )}
      </div>
    </>
  );
}
