// A network's options. The form follows the API's schema, so an option that has no words here still gets a field.

import { useState } from "preact/hooks";
import { ForWriters, useAction } from "../actions";
import { networkPath, post, put } from "../api";
import { OthersChanges, useEditing, whyNotSaved } from "../editing";
import { useDocument } from "../hooks";
import { Notice, Waiting } from "../parts";
import { type Polled, usePolled } from "../polling";
import type { Network } from "../types";
import type { View } from "../view";
import { type Field, fieldsOf, inWords, type Schemas, shown, stored, type Values } from "./fields";

export function Options({ network }: View) {
  const path = `${networkPath(network.name)}/options`;
  const description = useDocument<{ components: { schemas: Schemas } }>("openapi.json");
  // Whether traffic is shed by default depends on the snapshot.
  const defaults = useDocument<Values>(`${path}/defaults`, network.snapshot?.revision);
  const own = usePolled<Values>(path);
  if (!description.data || !defaults.data || !own.document) {
    const error = description.error ?? defaults.error ?? own.error;
    return error ? <Notice tone="bad">{error}</Notice> : <Waiting>Loading the options…</Waiting>;
  }
  const fields = fieldsOf(description.data.components.schemas);
  return <Form network={network} fields={fields} defaults={defaults.data} own={own.document} write={own.write} />;
}

interface Props extends Pick<Polled<Values>, "write"> {
  network: Network;
  fields: Field[];
  defaults: Values;
  own: Values;
}

function Form({ network, fields, defaults, own, write }: Props) {
  const path = networkPath(network.name);
  const byName = new Map(fields.map((field) => [field.name, field]));
  const saved = Object.fromEntries(fields.map((field) => [field.name, shown(field, own[field.name])]));
  const editing = useEditing(network, "options", saved, true);
  const texts = editing.fields;
  const [done, setDone] = useState<string>();
  const action = useAction(async (_: Event, act: () => Promise<unknown>, outcome: string) => {
    setDone(undefined);
    await act();
    setDone(outcome);
  });

  async function save() {
    const given = fields
      .filter(({ name }) => texts[name])
      .map((field) => [field.name, stored(field, texts[field.name])]);
    await write((expected) => put(`${path}/options`, Object.fromEntries(given), expected));
    editing.settle();
  }
  const plan = (query: string) => (event: Event) =>
    action.run(event, () => post(`${path}/telemetry${query}`, {}), "A new plan was asked for.");
  const labelOf = (name: string) => byName.get(name)?.label ?? name;

  const inputs = (common: boolean) => (
    <div class="fields">
      {fields
        .filter((field) => field.common === common)
        .map((field) => (
          <Input
            key={field.name}
            field={field}
            text={texts[field.name]}
            fallback={shown(field, defaults[field.name])}
            onInput={(typed) => {
              editing.edit({ [field.name]: typed });
              action.dismiss();
              setDone(undefined);
            }}
          />
        ))}
    </div>
  );
  const [isUnfolded] = useState(() => fields.some(({ common, name }) => !common && texts[name]));
  return (
    <form class="stack" onSubmit={(event) => action.run(event, save, "Saved. The options hold from the next plan on.")}>
      <ForWriters>
        {inputs(true)}
        <details open={isUnfolded}>
          <summary>The planner’s method</summary>
          {inputs(false)}
        </details>
        {!action.busy && (
          <OthersChanges
            editing={editing}
            what="the options"
            labelOf={labelOf}
            inWords={(name, version) => inWords(byName.get(name), version[name])}
          />
        )}
        {action.error && <Notice tone="bad">{whyNotSaved(action.failure, labelOf)}</Notice>}
        <div class="buttons">
          <button type="submit" class="primary" disabled={action.busy || editing.mustChoose}>
            Save the options
          </button>
          <button type="button" disabled={action.busy} onClick={plan("")}>
            Replan now
          </button>
          <button type="button" disabled={action.busy} onClick={plan("?replan=cold")}>
            Plan afresh
          </button>
          {editing.isEdited && (
            <button type="button" class="link" onClick={editing.discard}>
              Drop my edits
            </button>
          )}
          <small>
            Replanning uses the saved options, and publishes its plan. Afresh, it starts from nothing and may move any
            flow.
          </small>
        </div>
        {done && <Notice tone="good">{done}</Notice>}
      </ForWriters>
    </form>
  );
}

function Input(props: { field: Field; text: string; fallback: string; onInput(text: string): void }) {
  const { field, text, fallback, onInput } = props;
  const common = {
    id: `option-${field.name}`,
    value: text,
    "aria-describedby": `hint-${field.name}`,
    onInput: (event: Event) => onInput((event.currentTarget as HTMLInputElement).value),
  };
  return (
    <div class="field">
      <label for={`option-${field.name}`}>
        <span>
          {field.label} {field.unit && <span class="unit">({field.unit})</span>}
        </span>
        {field.choices ? (
          <select {...common}>
            <option value="">Default: {field.choices.get(fallback) ?? fallback}</option>
            {[...field.choices].map(([value, title]) => (
              <option key={value} value={value}>
                {title}
              </option>
            ))}
          </select>
        ) : (
          <input
            {...common}
            {...(field.range ? { type: "number", ...field.range } : { type: "text" })}
            placeholder={`Default: ${fallback || (field.unset ?? "none")}`}
          />
        )}
      </label>
      <small id={`hint-${field.name}`}>{field.hint}</small>
    </div>
  );
}
