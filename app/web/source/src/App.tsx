// The whole page: the list of networks beside the chosen one, or the form that asks for a token.

import { useEffect, useState } from "preact/hooks";
import { forgetToken, learnAccess, useMayWrite } from "./access";
import { get, heldToken, messageOf, tokenEvents } from "./api";
import { gapOf, money, number } from "./format";
import { pause, useReadOnEvent, useTask, useVisible } from "./hooks";
import { NetworkView } from "./NetworkView";
import { Age, Icon, Notice, StateBadge, Waiting } from "./parts";
import { TokenForm } from "./TokenForm";
import { useTabState } from "./tabState";
import type { Network, NetworkList, PlanSummary } from "./types";
import { Upload } from "./Upload";

const POLL_MS = 3000;

/**
 * Reads the network's name from the URL. Links say `#/name`, since a browser takes `#name` for an anchor. Both work.
 */
const chosenName = () => location.hash.replace(/^#\/?/, "");

export function App() {
  const [locked, setLocked] = useState(false);
  useEffect(() => tokenEvents.addEventListener("refused", () => setLocked(true)), []);
  return locked ? <TokenForm onAccepted={() => setLocked(false)} /> : <Workspace />;
}

function Workspace() {
  const [networks, setNetworks] = useState<Network[]>();
  const [error, setError] = useState<string>();
  const [adding, setAdding] = useTabState(null, "adding", false);
  const mayWrite = useMayWrite();
  const name = useReadOnEvent("hashchange", chosenName);
  const visible = useVisible();

  useTask(
    async (signal) => {
      let knowsAccess = !heldToken();
      do {
        try {
          if (!knowsAccess) await learnAccess(signal);
          knowsAccess = true;
          const reply = await get<NetworkList>("v1/networks", signal);
          setNetworks(reply.networks);
          setError(undefined);
          if (!chosenName() && reply.networks.length) location.replace(`#${reply.networks[0].name}`);
        } catch (cause) {
          if (!signal.aborted) setError(messageOf(cause));
        }
        await pause(POLL_MS, signal);
      } while (visible && !signal.aborted);
    },
    [name, visible],
  );
  useEffect(() => {
    document.title = name ? `${name} · sliceplan` : "sliceplan";
    document.querySelector("[aria-current=page]")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }, [name, !networks]);

  const keepInStep = (news: Network) => setNetworks((all) => all?.map((old) => (old.name === news.name ? news : old)));
  const addButton = (
    <button type="button" class={networks?.length ? "" : "primary"} onClick={() => setAdding(true)}>
      <Icon name="plus" />
      Add a network
    </button>
  );
  return (
    <div class="workspace">
      <nav class="sidebar" aria-label="Networks">
        <p class="brand">
          <img src="static/icon.svg" alt="" />
          sliceplan
        </p>
        {!!networks?.length && addButton}
        <ul>
          {networks?.map((network) => (
            <Entry key={network.name} network={network} current={network.name === name} />
          ))}
        </ul>
        <footer>
          <a href="docs">API</a>
          <a href="static/licences.txt">Licences</a>
          {!mayWrite && <span>This token may only read</span>}
          {heldToken() && (
            <button type="button" class="link" onClick={forgetToken}>
              Forget the token
            </button>
          )}
        </footer>
      </nav>
      {name && networks?.length !== 0 ? (
        <NetworkView key={name} name={name} onStatus={keepInStep} />
      ) : (
        <main class="centred">
          {error ? (
            <Notice tone="bad">{error}</Notice>
          ) : networks?.length === 0 ? (
            <>
              <h1>No networks yet</h1>
              <p>Bring a topology as GraphML, GML, node-link JSON, SNDlib or a CSV of links, or upload a snapshot.</p>
              {addButton}
            </>
          ) : (
            <Waiting>Loading the networks…</Waiting>
          )}
        </main>
      )}
      {adding && <Upload networks={networks} onClose={() => setAdding(false)} />}
    </div>
  );
}

/** Whether a plan has no cost weight, in which case its objective differs from its cost by rounding alone. */
const isCostAlone = ({ objective, cost }: PlanSummary) =>
  Math.abs((objective ?? 0) - (cost ?? 0)) <= 1e-9 * (cost ?? 0);

const Entry = ({ network, current }: { network: Network; current: boolean }) => (
  <li>
    <a href={`#/${network.name}`} aria-current={current ? "page" : undefined}>
      <strong title={network.name}>{network.name}</strong>
      <span class="spread">
        <StateBadge network={network} />
        <Age time={network.plan?.updated_at ?? network.snapshot?.received_at ?? network.created_at} />
      </span>
      {network.plan && (
        <span class="spread">
          <span>
            {isCostAlone(network.plan)
              ? money(network.plan.cost, network.plan.units)
              : `Objective ${number(network.plan.objective, 4)} ms`}
          </span>
          {network.plan.gap != null && (
            <span title="The most by which any plan could beat this one">gap {gapOf(network.plan.gap)}</span>
          )}
        </span>
      )}
    </a>
  </li>
);
