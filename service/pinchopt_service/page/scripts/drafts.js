/** Edits of a draft. Each returns a new draft, and keeps every field that it does not name. */

/** @import {Draft, Point, Scenario, State, User} from "./types.js" */

import { isServed } from "./vocabulary.js";

let nextKey = 0;

/**
 * @param {Scenario} scenario
 * @returns {Draft}
 */
export function newDraft(scenario) {
  return { scenario, userKeys: scenario.users.map(() => nextKey++) };
}

/**
 * @param {Draft} draft
 * @param {Partial<Scenario>} changes
 * @returns {Draft}
 */
export function withFields({ scenario, userKeys }, changes) {
  return { scenario: { ...scenario, ...changes }, userKeys };
}

/**
 * @param {Draft} draft
 * @param {number} key
 * @param {Partial<User>} changes
 */
export function withUserFields(draft, key, changes) {
  const users = draft.scenario.users.map((user, index) =>
    draft.userKeys[index] === key ? { ...user, ...changes } : user,
  );
  return withFields(draft, { users });
}

/**
 * The new user takes the last one's height, and the minimum rate that all share.
 * @param {Draft} draft
 * @param {Point} point
 * @returns {Draft}
 */
export function withUser({ scenario, userKeys }, point) {
  const { users } = scenario;
  const user = { ...point, z_m: users[users.length - 1].z_m, min_rate_bps: sharedMinRate(scenario) ?? 0 };
  return { scenario: withUsers(scenario, [...users, user]), userKeys: [...userKeys, nextKey++] };
}

/**
 * @param {Draft} draft
 * @param {number} key
 * @returns {Draft}
 */
export function withoutUser({ scenario, userKeys }, key) {
  const users = scenario.users.filter((_, index) => userKeys[index] !== key);
  return { scenario: withUsers(scenario, users), userKeys: userKeys.filter((other) => other !== key) };
}

/**
 * The minimum rate, if all users have the same.
 * @param {Scenario} scenario
 */
export function sharedMinRate({ users }) {
  return users.every((user) => Object.is(user.min_rate_bps, users[0].min_rate_bps)) ? users[0].min_rate_bps : null;
}

/**
 * Whether an answer was given to other inputs than those on show.
 * @param {Draft?} answered
 * @param {Draft?} draft
 */
export function isStale(answered, draft) {
  return !!answered && !!draft && JSON.stringify(answered.scenario) !== JSON.stringify(draft.scenario);
}

/**
 * What the result on show gives a user, unless the user was added since.
 * @param {State["solved"]} solved
 * @param {number} key
 */
export function userOutcome(solved, key) {
  const index = solved?.userKeys.indexOf(key) ?? -1;
  if (!solved || index < 0) return null;
  const { performance } = solved.result;
  return { rate_bps: performance.users[index].rate_bps, served: isServed(performance, solved.scenario, index) };
}

/**
 * A start's precoder has a column for each user, so it cannot outlive a change in their number. Its PAs can.
 * @param {Scenario} scenario
 * @param {User[]} users
 */
function withUsers(scenario, users) {
  const { solver } = scenario;
  const start = solver.start && { ...solver.start, precoder: null };
  return { ...scenario, users, solver: { ...solver, start } };
}
