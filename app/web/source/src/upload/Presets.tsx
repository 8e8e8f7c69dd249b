// The usual kinds of 5G traffic: to add as types, or to start the traffic's own types from.

import { number } from "../format";
import type { Preset } from "../types";

/** Each chosen preset, by the traffic type that it is for. */
export type Chosen = ReadonlyMap<string, string>;

interface Props {
  presets: Record<string, Preset>;
  /** The types that the files' own traffic has. */
  types: string[];
  chosen: Chosen;
  onChange(chosen: Chosen): void;
}

export function Presets({ presets, types, chosen, onChange }: Props) {
  function choose(type: string, name: string) {
    const next = new Map(chosen);
    if (name) next.set(type, name);
    else next.delete(type);
    onChange(next);
  }

  const toAdd = Object.entries(presets).map(([name, preset]) => (
    <label key={name} class="choice">
      <input
        type="checkbox"
        checked={chosen.has(name)}
        onChange={(event) => choose(name, event.currentTarget.checked ? name : "")}
      />
      <span>
        {preset.title}
        <Figures preset={preset} />
      </span>
    </label>
  ));
  const toStartFrom = types.map((type) => {
    const preset = presets[chosen.get(type) ?? ""];
    return (
      <div key={type} class="field">
        <label>
          <span>Preset for {type}</span>
          <select value={chosen.get(type) ?? ""} onChange={(event) => choose(type, event.currentTarget.value)}>
            <option value="">None</option>
            {Object.entries(presets).map(([name, { title }]) => (
              <option key={name} value={name}>
                {title}
              </option>
            ))}
          </select>
        </label>
        {preset && <Figures preset={preset} />}
      </div>
    );
  });
  return (
    <fieldset class="fields wide">
      <legend>Presets</legend>
      {types.length ? toStartFrom : toAdd}
      <small class="wide">
        From 3GPP TS 23.501, table 5.7.4-1 and clause 5.7.3.4, and for the air from Report ITU-R M.2410. A * marks
        sliceplan’s own assumption. The fields below overrule a preset.
      </small>
    </fieldset>
  );
}

function Figures({ preset: { traffic_type: type, assumed, five_qi } }: { preset: Preset }) {
  const mark = (field: string) => (assumed.includes(field) ? "*" : "");
  const bytes = number(type.message_size_mbit && (type.message_size_mbit * 1e6) / 8);
  return (
    <small>
      {five_qi && `5QI ${five_qi}: `}
      {type.max_latency_ms} ms{mark("max_latency_ms")} for {type.percentile}%{mark("percentile")}, {bytes} bytes
      {mark("message_size_mbit")}, {type.direction}
      {mark("direction")}, {type.fixed_latency_ms} ms{mark("fixed_latency_ms")} over the air
    </small>
  );
}
