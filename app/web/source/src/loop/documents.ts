// The API's documents of sources and webhooks, and a hook that keeps one current.

import { useState } from "preact/hooks";
import { get, messageOf, Refusal } from "../api";
import { pause, useTask, useVisible } from "../hooks";

const POLL_MS = 2000;

export interface Pull {
  at: string;
  flows: number;
  links: number;
  missing: { ingress: string; traffic_type: string }[];
  missing_count: number;
  skipped: { series: string; reason: string }[];
  skipped_count: number;
  warnings: string[];
  error: string | null;
}

export interface Preview extends Pull {
  change: {
    ingresses: { node: string; traffic_gbps: Record<string, number> }[];
    links?: { source: string; target: string; up: boolean; bandwidth_gbps?: number }[];
  } | null;
}

export interface Source {
  url: string;
  headers: Record<string, string>;
  every_seconds: number;
  traffic: {
    query: string;
    unit: string;
    ingress_label: string;
    traffic_type_label?: string;
    shares?: Record<string, number>;
  };
  links?: { query: string; source_label: string; target_label: string; member_label?: string };
  rename: Record<string, string>;
  last_pull?: Pull | null;
}

export interface Webhook {
  id: string;
  url: string;
  active: boolean;
  backlog: number;
  dropped: number;
  last_delivery: { at: string; type: string; version: number; error: string | null } | null;
}

/** No event tells of a failed call, so this asks again and again. `data` is null if there is no such document. */
export function usePolled<Reply>(path: string) {
  const [state, setState] = useState<{ data?: Reply | null; error?: string }>({});
  const [round, setRound] = useState(0);
  const visible = useVisible();
  useTask(
    async (signal) => {
      do {
        try {
          setState({ data: await get<Reply>(path, signal) });
        } catch (cause) {
          if (cause instanceof Refusal && cause.status === 404) return setState({ data: null });
          if (!signal.aborted) setState((last) => ({ data: last.data, error: messageOf(cause) }));
        }
        await pause(POLL_MS, signal);
      } while (visible && !signal.aborted);
    },
    [path, round, visible],
  );
  return { ...state, reload: () => setRound((last) => last + 1) };
}
