// What keeps a flow from a cheaper host, in words.

import type { Model } from "./model";
import type { CheaperHost } from "./types";

const WORDS: Record<CheaperHost["kept_by"], (node: string) => string> = {
  rule: (node) => `a rule bars ${node}`,
  sla: (node) => `${node} is too far for the SLA`,
  full: (node) => `${node} is full`,
  links: (node) => `no way to ${node} has room`,
  cost: (node) => `more capacity at ${node} costs more than it saves`,
  latency: (node) => `${node} adds more latency than it saves in cost`,
};

/** Says why a flow is not on a host that would cost less, as in "cloud is too far for the SLA". */
export const whyNotCheaperHost = (model: Model, { kept_by, node }: CheaperHost) => WORDS[kept_by](model.label(node));
