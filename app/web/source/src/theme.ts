// The style sheet's font and colours, for canvases, which cannot read it by themselves.

import { useReadOnEvent } from "./hooks";

const DARK = matchMedia("(prefers-color-scheme: dark)");
const scheme = () => (DARK.matches ? "dark" : "light");

export const FONT = "Inter, system-ui, sans-serif";

export const colour = (name: string) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/**
 * Whether the screen is "dark" or "light". Use it as the key of what holds a canvas, to draw that again in new colours.
 */
export const useScheme = () => useReadOnEvent("change", scheme, DARK);
