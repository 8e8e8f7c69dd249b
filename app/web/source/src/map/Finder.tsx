// Chooses a node by its name. With the inspector's lists, this is the keyboard's way to everything on the map.

import { useState } from "preact/hooks";
import type { Choice, Model } from "../model";

const MAX_MATCHES = 6;

const plain = (text: string) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function Finder({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  const [text, setText] = useState("");
  const wanted = plain(text.trim());
  const matches = (wanted ? [...model.nodes.values()] : [])
    .filter((node) => plain(`${node.label} ${node.id}`).includes(wanted))
    .sort((first, second) => first.label.length - second.label.length)
    .slice(0, MAX_MATCHES);

  function choose(event: Event, id?: string) {
    event.preventDefault();
    if (!id) return;
    setText("");
    onChoose({ kind: "node", key: id });
  }

  return (
    <form class="finder" onSubmit={(event) => choose(event, matches[0]?.id)}>
      <input
        type="search"
        aria-label="Find a node"
        placeholder="Find a node"
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      {wanted && (
        <div class="card menu">
          {matches.map((node) => (
            <button key={node.id} type="button" onClick={(event) => choose(event, node.id)}>
              {node.label}
            </button>
          ))}
          {!matches.length && <p class="muted">No node matches.</p>}
        </div>
      )}
    </form>
  );
}
