// The fields of the form for a source, which is the Prometheus server that traffic is pulled from.

import { ignoreRepeats } from "../actions";
import { IconButton, useShowMore } from "../parts";
import type { Draft, Pair } from "./draft";
import { LABELS } from "./labels";

const UNITS = ["bit/s", "byte/s", "kbit/s", "Mbit/s", "Gbit/s"];

type TextField = { [Name in keyof Draft]: Draft[Name] extends string ? Name : never }[keyof Draft];

const typed = (event: Event) => (event.currentTarget as HTMLInputElement).value;

export function SourceFields(props: { draft: Draft; types: string[]; onChange(part: Partial<Draft>): void }) {
  const { draft, types, onChange } = props;
  const bound = (name: TextField, required = true) => ({
    value: draft[name],
    required,
    spellcheck: false,
    onInput: (event: Event) => onChange({ [name]: typed(event) }),
  });
  const hasLinks = !!draft.linkQuery.trim();
  const shares = new Map(draft.shares);
  return (
    <>
      <div class="fields">
        <label>
          {LABELS.url}
          <input {...bound("url")} placeholder="http://prometheus:9090" autocomplete="off" />
        </label>
        <label>
          {LABELS.every}
          <input {...bound("every")} type="number" min={1} max={86_400} step="any" />
        </label>
      </div>
      <label>
        {LABELS.query}
        <textarea {...bound("query")} rows={2} placeholder="sum by (cell, slice) (rate(user_bytes_total[5m]))" />
      </label>
      <div class="fields">
        <label>
          {LABELS.unit}
          <select {...bound("unit")}>
            <option value="">Choose…</option>
            {UNITS.map((unit) => (
              <option key={unit}>{unit}</option>
            ))}
          </select>
        </label>
        <label>
          {LABELS.ingressLabel}
          <input {...bound("ingressLabel")} placeholder="cell" />
        </label>
        <label>
          {LABELS.byShares}
          <select
            value={draft.byShares ? "shares" : "label"}
            onInput={(event) => onChange({ byShares: typed(event) === "shares" })}
          >
            <option value="label">A label</option>
            <option value="shares">Fixed shares of each site’s total</option>
          </select>
        </label>
        {draft.byShares ? (
          [...new Set([...types, ...shares.keys()])].map((type) => (
            <label key={type}>
              Share of {type}, from 0 to 1
              <input
                type="number"
                min={0}
                max={1}
                step="any"
                value={shares.get(type) ?? ""}
                onInput={(event) => onChange({ shares: [...new Map(shares).set(type, typed(event))] })}
              />
            </label>
          ))
        ) : (
          <label>
            {LABELS.typeLabel}
            <input {...bound("typeLabel")} placeholder="slice" />
          </label>
        )}
      </div>
      <details>
        <summary>Links that are down{hasLinks && " (set)"}</summary>
        <div class="stack">
          <label>
            {LABELS.linkQuery}
            <textarea {...bound("linkQuery", false)} rows={1} placeholder="min by (a, b, circuit) (link_up)" />
          </label>
          <div class="fields">
            <label>
              {LABELS.sourceLabel}
              <input {...bound("sourceLabel", false)} placeholder="a" />
            </label>
            <label>
              {LABELS.targetLabel}
              <input {...bound("targetLabel", false)} placeholder="b" />
            </label>
            <label>
              {LABELS.memberLabel}, if links are parallel
              <input {...bound("memberLabel", false)} placeholder="circuit" />
            </label>
            <div class="field">
              <label>
                {LABELS.upValue}
                <input {...bound("upValue", false)} type="number" min={0} step="any" placeholder="Any but 0" />
              </label>
              <small>Every other value then means down. For SNMP’s ifOperStatus, give 1.</small>
            </div>
          </div>
        </div>
      </details>
      <Pairs
        title={LABELS.headers}
        noun="header"
        columns={["Name", "Value"]}
        hint="Such as Authorization or X-Scope-OrgID. A saved value is never shown, and is kept while the URL stays."
        secret
        pairs={draft.headers}
        onChange={(headers) => onChange({ headers })}
      />
      <Pairs
        title={LABELS.rename}
        noun="name"
        columns={["Label’s value", "Id"]}
        hint="For where Prometheus calls a node or a traffic type by another name than its id."
        pairs={draft.rename}
        onChange={(rename) => onChange({ rename })}
      />
    </>
  );
}

interface PairsProps {
  title: string;
  noun: string;
  columns: Pair;
  hint: string;
  secret?: boolean;
  pairs: Pair[];
  onChange(pairs: Pair[]): void;
}

function Pairs({ title, noun, columns, hint, secret, pairs, onChange }: PairsProps) {
  const [shown, more] = useShowMore(pairs, 20, noun);
  const put = (row: number, pair: Pair) => onChange(pairs.map((old, index) => (index === row ? pair : old)));
  function remove(row: number) {
    // The next row's button takes this one's place.
    ignoreRepeats();
    onChange(pairs.toSpliced(row, 1));
  }
  return (
    <details>
      <summary>
        {title}
        {pairs.length > 0 && ` (${pairs.length})`}
      </summary>
      <div class="stack">
        <div class="buttons">
          <button type="button" class="small" onClick={() => onChange([["", ""], ...pairs])}>
            Add a {noun}
          </button>
          <small>{hint}</small>
        </div>
        {shown.map(([key, value], row) => (
          <div key={row} class="pair">
            <input
              aria-label={`${columns[0]} of ${noun} ${row + 1}`}
              placeholder={columns[0]}
              autocomplete="off"
              value={key}
              onInput={(event) => put(row, [typed(event), value])}
            />
            <input
              aria-label={`${columns[1]} of ${noun} ${row + 1}`}
              placeholder={columns[1]}
              {...(secret ? { type: "password", autocomplete: "new-password" } : { type: "text" })}
              value={value}
              onInput={(event) => put(row, [key, typed(event)])}
            />
            <IconButton icon="close" label={`Remove ${noun} ${row + 1}`} onClick={() => remove(row)} />
          </div>
        ))}
        {more}
      </div>
    </details>
  );
}
