// Canvases cannot read the style sheet by themselves.

export const FONT = "Inter, system-ui, sans-serif";

export const colour = (name: string) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
