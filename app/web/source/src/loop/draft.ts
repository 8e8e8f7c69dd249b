// A source as the form holds it, which is all text.

import type { Source } from "../types";

export type Pair = [string, string];

/** Fills the form's fields from a source, or leaves them empty for a new one. */
export const draftOf = (source: Source | null) => ({
  url: source?.url ?? "",
  every: String(source?.every_seconds ?? 60),
  query: source?.traffic.query ?? "",
  // A wrong unit would go unseen, so there is no default.
  unit: source?.traffic.unit ?? "",
  ingressLabel: source?.traffic.ingress_label ?? "",
  typeLabel: source?.traffic.traffic_type_label ?? "",
  byShares: !!source?.traffic.shares,
  shares: Object.entries(source?.traffic.shares ?? {}).map(([type, share]): Pair => [type, String(share)]),
  linkQuery: source?.links?.query ?? "",
  sourceLabel: source?.links?.source_label ?? "",
  targetLabel: source?.links?.target_label ?? "",
  memberLabel: source?.links?.member_label ?? "",
  upValue: String(source?.links?.up_value ?? ""),
  headers: Object.entries(source?.headers ?? {}),
  rename: Object.entries(source?.rename ?? {}),
  /** Whether a reload has dropped credentials that were typed. */
  lostCredentials: false,
});

export type Draft = ReturnType<typeof draftOf>;

/** What the service's replies have in place of a credential. */
const HIDDEN = "***";

/** Whether a URL may hold a secret: as a user, a password or a value in its query. */
export const hasCredentials = (url: string) => /[@?]/.test(url);

/**
 * Blanks the credentials in the form's edits before they are stored. The browser may write what it stores to the disk,
 * which is no place for another system's credentials.
 */
export function withoutCredentials(edits: Partial<Draft>): Partial<Draft> {
  const isSecret = ([, value]: Pair) => value && value !== HIDDEN;
  const headers = edits.headers?.map((pair): Pair => (isSecret(pair) ? [pair[0], ""] : pair));
  return {
    ...edits,
    ...(hasCredentials(edits.url ?? "") && { url: "", lostCredentials: true }),
    ...(edits.headers?.some(isSecret) && { headers, lostCredentials: true }),
  };
}

const filled = (pairs: Pair[]) => Object.fromEntries(pairs.filter(([key, value]) => key || value));

/** Makes a source from the form's fields. */
export function sourceOf(draft: Draft): Source {
  const shares = draft.shares.filter(([, share]) => share).map(([type, share]) => [type, Number(share)]);
  return {
    url: draft.url.trim(),
    every_seconds: Number(draft.every),
    headers: filled(draft.headers.map(([name, value]) => [name.trim(), value])),
    rename: filled(draft.rename),
    traffic: {
      query: draft.query,
      unit: draft.unit as Source["traffic"]["unit"],
      ingress_label: draft.ingressLabel.trim(),
      ...(draft.byShares ? { shares: Object.fromEntries(shares) } : { traffic_type_label: draft.typeLabel.trim() }),
    },
    links: draft.linkQuery.trim()
      ? {
          query: draft.linkQuery,
          source_label: draft.sourceLabel.trim(),
          target_label: draft.targetLabel.trim(),
          member_label: draft.memberLabel.trim() || undefined,
          up_value: draft.upValue ? Number(draft.upValue) : undefined,
        }
      : undefined,
  };
}
