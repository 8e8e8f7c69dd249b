// What is bought in one period, and why. Purchases of one upgrade for one reason share a row.

import { number, sum } from "../format";
import { useShowMore } from "../parts";
import type { PeriodPlan, Purchase, Units } from "../types";
import type { View } from "../view";
import { assetName, choiceOfAsset } from "./assets";
import { amount, currency } from "./words";

const NEEDS = { traffic: "to carry the traffic", cover: "to protect flows", peaks: "to reserve for peaks" };

function reason(purchasesAlike: Purchase[], units?: Units | null): string {
  const [{ why, basis, needed_for }] = purchasesAlike;
  if (basis === "untried") return "Not checked in time, so it may not be needed";
  if (why === "needed") return `Needed ${NEEDS[needed_for ?? "traffic"]}${basis === "proven" ? ", proven" : ""}`;
  const savings = purchasesAlike.map(({ saving }) => saving ?? 0).sort((first, second) => first - second);
  const [least, most] = [savings[0], savings[savings.length - 1]];
  const range = number(least) === number(most) ? "" : `${number(least)} to `;
  return `Saves ${range}${amount(most, units)}${purchasesAlike.length > 1 ? " each" : ""}, net of its price`;
}

/** Groups purchases of one upgrade that have one reason, and puts the dearest group first. */
function grouped(purchases: Purchase[]): Purchase[][] {
  const groups = new Map<string, Purchase[]>();
  for (const purchase of purchases) {
    const key = JSON.stringify([purchase.upgrade, purchase.why, purchase.needed_for, purchase.basis]);
    if (!groups.get(key)?.push(purchase)) groups.set(key, [purchase]);
  }
  return [...groups.values()].sort((first, second) => price(second) - price(first));
}

const price = (purchasesAlike: Purchase[]) => sum(purchasesAlike.map(({ cost }) => cost));

type Props = View & { period: PeriodPlan; index: number; units?: Units | null };

export function PeriodPurchases({ period, index, units, growth, onChoose }: Props) {
  const [groups, more] = useShowMore(grouped(period.purchases), 12, "row");
  const model = growth.models?.[index] ?? growth.today;

  function place(purchase: Purchase) {
    const show = () => {
      growth.setStep(index);
      onChoose(choiceOfAsset(model, purchase));
    };
    return (
      <button type="button" class="link" onClick={show}>
        {assetName(model, purchase)}
      </button>
    );
  }

  function places(purchasesAlike: Purchase[]) {
    if (purchasesAlike.length === 1) return <div>{place(purchasesAlike[0])}</div>;
    const [{ link, node, cost }] = purchasesAlike;
    return (
      <details>
        <summary>
          {number(purchasesAlike.length)} {link ? "links" : node ? "sites" : "radios"}, at {number(cost)} each
        </summary>
        <ul>
          {purchasesAlike.map((purchase, position) => (
            <li key={position}>{place(purchase)}</li>
          ))}
        </ul>
      </details>
    );
  }

  return (
    <table class="ledger" aria-label={`Purchases in ${period.id}`}>
      <thead>
        <tr>
          <th scope="col">
            <strong>{period.id}</strong>
            {!groups.length && ": nothing to buy"}
          </th>
          <th scope="col">{currency(units)}</th>
        </tr>
      </thead>
      <tbody>
        {groups.map((purchasesAlike, position) => (
          <tr key={position}>
            <th scope="row">
              <strong>{purchasesAlike[0].upgrade}</strong>
              {places(purchasesAlike)}
              <small>{reason(purchasesAlike, units)}</small>
            </th>
            <td>{number(price(purchasesAlike))}</td>
          </tr>
        ))}
        {more && (
          <tr>
            <th scope="row" colSpan={2}>
              {more}
            </th>
          </tr>
        )}
      </tbody>
      <tfoot>
        <tr>
          <th scope="row">Capital</th>
          <td>{number(period.purchase_cost)}</td>
        </tr>
        <tr>
          <th scope="row">Running cost</th>
          <td>{number(period.running_cost)}</td>
        </tr>
      </tfoot>
    </table>
  );
}
