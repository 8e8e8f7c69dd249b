// How far traffic can grow with nothing bought, and what runs out.

import { ForWriters } from "../actions";
import { counted, number, percent } from "../format";
import { Notice } from "../parts";
import type { Runway } from "../types";
import type { View } from "../view";
import { assetName, choiceOfAsset } from "./assets";
import { Downloads } from "./Downloads";
import type { Draft } from "./draft";
import { JobEnding, Running } from "./JobState";
import { NoPlanNotice } from "./NoPlanNotice";
import { times } from "./words";

export function RunwayPart(view: View) {
  const { network, growth } = view;
  const { job, running, sending, error, start, cancel } = growth.runway;
  const soFar = running?.progress?.growth;
  return (
    <>
      <header>
        <h2>How far can traffic grow?</h2>
        <p class="muted">With nothing bought, and all of the last snapshot’s traffic growing alike.</p>
      </header>
      {running ? (
        <Running job={running} best={soFar == null ? undefined : `So far ${times(soFar)}.`} onStop={cancel} />
      ) : (
        <ForWriters to="find the runway">
          <div class="buttons">
            <button
              type="button"
              class={job ? "" : "primary"}
              disabled={sending}
              onClick={() => start(new URLSearchParams())}
            >
              Find the runway
            </button>
          </div>
        </ForWriters>
      )}
      {error && <Notice tone="bad">{error}</Notice>}
      {job && <JobEnding job={job} outdated={growth.runway.outdated} />}
      {job?.growth && (
        <>
          <Limits {...view} runway={job.growth} />
          <Downloads job={job} name={`${network.name}-runway`} />
        </>
      )}
    </>
  );
}

/**
 * The growth per period that the form has, as a share. Where types differ it is the fastest's, so that the runway in
 * periods is never overstated.
 */
function growthRate({ percent, byType }: Draft, types: string[]) {
  const own = new Map(byType);
  const rates = types.map((type) => Number(own.get(type) || percent) / 100);
  return { rate: Math.max(...rates), isEven: new Set(rates).size === 1 };
}

function Limits({ runway, growth: { draft, today, setPart }, onChoose }: View & { runway: Runway }) {
  const { rate, isEven } = growthRate(
    draft,
    today.snapshot.traffic_types.map(({ id }) => id),
  );
  const periods = (factor: number) =>
    rate > 0 && factor >= 1 ? Math.floor((10 * Math.log(factor)) / Math.log1p(rate)) / 10 : undefined;
  const lasts = periods(runway.growth);
  if (!runway.growth)
    return <NoPlanNotice title="No plan was found, however little the traffic." diagnosis={runway.diagnosis} />;
  return (
    <>
      <p>
        <strong>
          {runway.growth < 1
            ? `Today’s traffic does not fit: a plan was found for ${percent(runway.growth)} of it.`
            : `Traffic can grow to ${times(runway.growth)} today’s.`}
        </strong>{" "}
        {lasts !== undefined &&
          (isEven
            ? `At ${number(100 * rate)}% a period, that is ${counted(lasts, "period")}. `
            : `The fastest type grows ${number(100 * rate)}% a period, so that is at least ${counted(lasts, "period")}. `)}
        {today.snapshot.cost_weight == null && (
          <button type="button" class="link inline" onClick={() => setPart("Study")}>
            Set growth and prices
          </button>
        )}
      </p>
      {runway.limits.length > 0 && (
        <table class="ledger">
          <caption>Each stops growth once those before it are lifted.</caption>
          <thead>
            <tr>
              <th scope="col">What runs out</th>
              <th scope="col">Has (Gb/s)</th>
              <th scope="col">At</th>
              <th scope="col">Periods</th>
            </tr>
          </thead>
          <tbody>
            {runway.limits.map((limit, index) => {
              const [name, choice] = [assetName(today, limit), choiceOfAsset(today, limit)];
              return (
                <tr key={index}>
                  <th scope="row">
                    {index + 1}.{" "}
                    {choice ? (
                      <button type="button" class="link" onClick={() => onChoose(choice)}>
                        {name}
                      </button>
                    ) : (
                      name
                    )}
                  </th>
                  <td>{number(limit.capacity_gbps)}</td>
                  <td>{times(limit.growth)}</td>
                  <td>{number(periods(limit.growth))}</td>
                </tr>
              );
            })}
          </tbody>
        </table>
      )}
    </>
  );
}
