import { fullness } from "../format";
import type { Choice, Model } from "../model";

const SHOWN = 3;

/** Lists the sites and the links that are nearest to full, for the Overview. */
export function Busiest({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  const lists = [
    {
      title: "Fullest sites",
      kind: "node" as const,
      rows: [...model.nodes.values()].map((node) => ({
        key: node.id,
        name: node.label,
        use: node.on?.utilisation ?? 0,
      })),
    },
    {
      title: "Busiest links",
      kind: "link" as const,
      rows: [...model.links.values()].map((link) => ({
        key: link.key,
        name: (link.backward > link.forward ? [link.target, link.source] : [link.source, link.target])
          .map(model.label)
          .join(" → "),
        use: link.utilisation,
      })),
    },
  ];
  return (
    <div class="busiest">
      {lists.map(({ title, kind, rows }) => {
        const top = rows
          .filter((row) => row.use)
          .sort((first, second) => second.use - first.use)
          .slice(0, SHOWN);
        return (
          <div key={kind}>
            <h2>{title}</h2>
            {!top.length && <p class="muted">None is in use.</p>}
            <ul class="changes">
              {top.map(({ key, name, use }) => (
                <li key={key} class="spread">
                  <button type="button" class="link" onClick={() => onChoose({ kind, key })}>
                    {name}
                  </button>
                  <span class="figure">{fullness(use)}</span>
                </li>
              ))}
            </ul>
          </div>
        );
      })}
    </div>
  );
}
