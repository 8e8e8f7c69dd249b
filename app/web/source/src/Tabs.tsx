import type { ComponentChildren } from "preact";

interface Props<Name> {
  names: readonly Name[];
  current: Name;
  onChange(name: NoInfer<Name>): void;
  children: ComponentChildren;
}

export function Tabs<Name extends string>({ names, current, onChange, children }: Props<Name>) {
  function onKeyDown({ key }: KeyboardEvent) {
    const index = names.indexOf(current);
    const wanted = { ArrowLeft: index - 1, ArrowRight: (index + 1) % names.length, Home: 0, End: -1 }[key];
    const name = wanted === undefined ? undefined : names.at(wanted);
    if (!name) return;
    onChange(name);
    document.getElementById(`tab-${name}`)?.focus();
  }
  return (
    <section class="card tabs" aria-label="Details">
      <div role="tablist" onKeyDown={onKeyDown}>
        {names.map((name) => (
          <button
            key={name}
            id={`tab-${name}`}
            type="button"
            role="tab"
            aria-selected={name === current}
            aria-controls="panel"
            tabIndex={name === current ? 0 : -1}
            onClick={() => onChange(name)}
          >
            {name}
          </button>
        ))}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <div key={current} id="panel" role="tabpanel" tabIndex={0} aria-labelledby={`tab-${current}`}>
        {children}
      </div>
    </section>
  );
}
