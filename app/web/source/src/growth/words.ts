// Factors and sums of money, as a study of growth writes them.

import { costUnit, number } from "../format";
import type { Units } from "../types";

export const times = (factor: number) => `${number(factor)}×`;

/** The unit of a growth study's costs. A plan's cost is a rate, such as EUR/h, but these are sums, such as EUR. */
export const currency = (units?: Units | null) => costUnit(units).replace(/\s*(\/|\bper\b| an? ).*$/, "") || costUnit();

export const amount = (cost: number, units?: Units | null) => `${number(cost)} ${currency(units)}`;
