// One row for a radio or a site: a bar of the slices or pools that it is divided into.

import { number, percent } from "../format";

/** About how many letters fit across the panel. */
const LETTERS = 52;

/** One slice or pool in the bar. `size` and `load` are in Gb/s, and `text` is its tooltip. */
export interface Share {
  type: string;
  size: number;
  load: number;
  text: string;
  onChoose(): void;
}

export function Shares(props: { label: string; load: number; capacity: number; shares: Share[] }) {
  const { label, load, capacity, shares } = props;
  const hasRoom = ({ type, size }: Share) => (LETTERS * size) / capacity > Math.max(type.length, number(size).length);
  return (
    <li>
      <div class="spread">
        <strong>{label}</strong>
        <span class="figure">
          <strong>{number(load)}</strong> of {number(capacity)} Gb/s
        </span>
      </div>
      <div class="slices">
        {shares.map((share) => (
          <button
            key={share.type}
            type="button"
            title={share.text}
            aria-label={share.text}
            style={{ width: percent(share.size / capacity, 2) }}
            onClick={share.onChoose}
          >
            {hasRoom(share) && (
              <>
                <span>{share.type}</span>
                <span>{number(share.size)}</span>
              </>
            )}
            <i style={{ width: percent(share.load / share.size, 1) }} />
          </button>
        ))}
      </div>
      <p class="parts">
        {shares
          .filter((share) => !hasRoom(share))
          .map(({ type, size }) => (
            <span key={type}>
              {type} {number(size)} Gb/s
            </span>
          ))}
      </p>
    </li>
  );
}
