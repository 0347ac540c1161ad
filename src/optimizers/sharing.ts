import { CPU_PRODUCTS } from "../math/cpu-products.js";
import { type OptimizerContext, SOLO, type Team } from "./optimizer.js";

/** What an exchange costs, and each number in it, as so many multiplications of a matrix product. */
const EXCHANGE_COST = 1e7;
const NUMBER_COST = 100;

/**
 * Who shares the making of `numbers` numbers, at `cost` multiplications each. On the host every worker gets the same bits
 * by itself, and for light work sooner than by an exchange. On a device the team always shares it.
 */
export function teamFor({ team, products }: OptimizerContext, numbers: number, cost: number): Team {
  return products === CPU_PRODUCTS && numbers * cost < EXCHANGE_COST + numbers * NUMBER_COST ? SOLO : team;
}
