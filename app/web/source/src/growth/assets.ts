// Names an *asset* and finds it on the map. An asset is what runs out or is bought: a link, a site, a radio or the
// budget.

import { elementId } from "../map/marks";
import type { Choice, Model } from "../model";
import type { Asset } from "../types";

export function assetName(model: Model, { link, node, ingress }: Asset): string {
  if (link) return `Link ${link.map(model.label).join(" – ")}`;
  if (ingress) return `Radio at ${model.label(ingress)}`;
  return node ? `Compute at ${model.label(node)}` : "The compute budget";
}

export function choiceOfAsset(model: Model, { link, node, ingress }: Asset): Choice | undefined {
  const key = link ? model.linkBetween(link[0], link[1])?.key : (node ?? ingress);
  return key == null ? undefined : { kind: link ? "link" : "node", key };
}

export function markOfAsset(model: Model, asset: Asset): string | undefined {
  const choice = choiceOfAsset(model, asset);
  return choice && elementId(choice.kind, choice.key);
}
