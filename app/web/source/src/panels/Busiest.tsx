import { fullness } from "../format";
import type { Choice, Model } from "../model";

const SHOWN = 3;

/** The sites and links that are nearest to full. */
export function Busiest({ model, onChoose }: { model: Model; onChoose(choice: Choice): void }) {
  const lists = [
    {
      title: "Fullest sites",
      kind: "node" as const,
      rows: [...model.sites.values()].map((site) => ({
        key: site.id,
        name: site.label,
        use: site.on?.utilisation ?? 0,
      })),
    },
    {
      title: "Busiest links",
      kind: "link" as const,
      rows: [...model.spans.values()].map((span) => ({
        key: span.key,
        name: (span.backward > span.forward ? [span.target, span.source] : [span.source, span.target])
          .map(model.label)
          .join(" → "),
        use: span.utilisation,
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
