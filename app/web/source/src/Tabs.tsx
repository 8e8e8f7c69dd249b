// The tabs of all panels, in named groups, so that each is one click away.

import { PANELS, type Panel } from "./panels";

const GROUPS = [...new Set(PANELS.map((panel) => panel.group))].map((title) => ({
  title,
  names: PANELS.filter((panel) => panel.group === title).map((panel) => panel.name),
}));
const NAMES = GROUPS.flatMap((group) => group.names);

/** The id of a tab's element, by which its panel is labelled. */
export const tabId = (name: string) => `tab-${NAMES.indexOf(name)}`;

export function Tabs({ current, onOpen }: { current: Panel; onOpen(name: string): void }) {
  function onKeyDown({ key }: KeyboardEvent) {
    const index = NAMES.indexOf(current.name);
    const wanted = { ArrowLeft: index - 1, ArrowRight: (index + 1) % NAMES.length, Home: 0, End: -1 }[key];
    const name = wanted === undefined ? undefined : NAMES.at(wanted);
    if (!name) return;
    onOpen(name);
    document.getElementById(tabId(name))?.focus();
  }
  return (
    <div role="tablist" aria-label="Panels" onKeyDown={onKeyDown}>
      {GROUPS.map(({ title, names }) => (
        <div key={title}>
          <span aria-hidden="true">{title}</span>
          {names.map((name) => (
            <button
              key={name}
              id={tabId(name)}
              type="button"
              role="tab"
              aria-selected={name === current.name}
              aria-controls="panel"
              tabIndex={name === current.name ? 0 : -1}
              onClick={() => onOpen(name)}
            >
              {name}
            </button>
          ))}
        </div>
      ))}
    </div>
  );
}
