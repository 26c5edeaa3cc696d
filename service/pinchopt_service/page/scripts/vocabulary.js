/** What the API's names mean, in the page's words. */

/** @import {Objective, Performance, Protocol, Scenario, User} from "./types.js" */

/** The files in examples/, by stem. */
export const EXAMPLES = {
  paper: "The paper's scenario",
  hall: "Hall with minimum rates",
  factory: "Factory floor",
  tunnel: "Road tunnel",
};

/** @type {Record<Protocol, string>} */
export const PROTOCOLS = {
  STT: "Sliding bases, tuned PAs",
  STA: "Sliding bases, activated PAs",
  SAT: "Selected bases, tuned PAs",
  SAA: "Selected bases, activated PAs",
};

export const EFFORTS = { quick: "Quick", standard: "Standard", thorough: "Thorough" };

/**
 * @type {Record<Objective, {goal: string, measure: string, unit: string, minimised?: boolean,
 *   of: (performance: Performance) => number}>}
 */
export const OBJECTIVES = {
  energy_efficiency: {
    goal: "Best energy efficiency",
    measure: "Energy efficiency",
    unit: "bit/J",
    of: (performance) => performance.energy_efficiency_bit_per_j,
  },
  sum_rate: {
    goal: "Highest sum rate",
    measure: "Sum rate",
    unit: "bit/s",
    of: (performance) => performance.sum_rate_bps,
  },
  max_min_rate: {
    goal: "Best rate for the worst user",
    measure: "Lowest rate",
    unit: "bit/s",
    of: (performance) => Math.min(...performance.users.map((user) => user.rate_bps)),
  },
  min_power: {
    goal: "Least transmit power",
    measure: "Transmit power",
    unit: "W",
    minimised: true,
    of: (performance) => performance.transmit_power_w,
  },
};

export const BITS_PER_MEGABIT = 1e6;

const UNSERVED_SINR = 1e-6;

/**
 * The rule of the service's `user_unserved` warning. A result always meets a minimum rate, however small.
 * @param {Performance} performance
 * @param {Scenario} scenario
 * @param {number} index
 */
export function isServed(performance, scenario, index) {
  return performance.users[index].sinr >= UNSERVED_SINR || scenario.users[index].min_rate_bps > 0;
}

/**
 * @param {Performance} performance
 * @param {Scenario} scenario
 */
export function servedCount(performance, scenario) {
  const served = scenario.users.filter((_, index) => isServed(performance, scenario, index));
  return `${served.length} of ${scenario.users.length}`;
}

/**
 * Users count from 0, as in the service's messages and pointers.
 * @param {User} user
 * @param {number} index
 */
export function userLabel(user, index) {
  return user.name ? `User ${index} (${user.name})` : `User ${index}`;
}
