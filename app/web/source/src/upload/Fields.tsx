// A field for an option, and the folded sections that hold most of them.

import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Values } from "./importing";
import { OPTIONS } from "./options";

/** The state of a form of options, each of which is keyed by its name in the API. */
export interface Form {
  typed: Values;
  /** What the import uses for the fields that are empty. */
  used: Values;
  /** Whether `used` is from the chosen files, so that an option that it lacks is not set. */
  isRead: boolean;
  /** The options that the error names. */
  faulty: string[];
  set(name: string, text: string): void;
}

export function Field({ name, form }: { name: string; form: Form }) {
  const { label, unit, hint, unset, wide } = OPTIONS[name];
  return (
    <div class={wide ? "field wide" : "field"}>
      <label>
        <span>
          {label} {unit && <span class="unit">({unit})</span>}
        </span>
        <input
          value={form.typed[name] ?? ""}
          placeholder={form.used[name] ?? (form.isRead ? unset : undefined)}
          aria-describedby={hint && `hint-${name}`}
          aria-invalid={form.faulty.includes(name)}
          onInput={(event) => form.set(name, event.currentTarget.value)}
        />
      </label>
      {hint && <small id={`hint-${name}`}>{hint}</small>}
    </div>
  );
}

interface SectionProps {
  title: string;
  names: string[];
  form: Form;
  /** Whether one of its children needs the user. */
  isWanted?: boolean;
  children?: ComponentChildren;
}

/** A folded group of fields. It unfolds when an error names one of them, and starts unfolded if one is filled in. */
export function Section(props: SectionProps) {
  const details = useRef<HTMLDetailsElement>(null);
  const isFaulty = props.isWanted || props.names.some((name) => props.form.faulty.includes(name));
  const [isFilled] = useState(() => props.names.some((name) => props.form.typed[name]));
  useEffect(() => {
    if ((isFaulty || isFilled) && details.current) details.current.open = true;
  }, [isFaulty]);
  return (
    <details ref={details}>
      <summary>{props.title}</summary>
      <div class="fields">
        {props.children}
        {props.names.map((name) => (
          <Field key={name} name={name} form={props.form} />
        ))}
      </div>
    </details>
  );
}
