/** Solving and comparing. Each answer is stored with the draft that it answers, and only the newest is shown. */

/** @import {Api} from "./api.js" */
/** @import {Store} from "./store.js" */
/** @import {Draft, Job, Protocol, Result, Study} from "./types.js" */

import { ApiError } from "./api.js";
import { announce } from "./dom.js";
import { withFields } from "./drafts.js";
import { explainError, explainFailure } from "./explanations.js";
import { quantity } from "./format.js";
import { floorArea } from "./geometry.js";
import { Run } from "./run.js";
import { OBJECTIVES, PROTOCOLS, servedCount } from "./vocabulary.js";

const MAP_POINTS = 60_000;
/** Fewer points are mapped where there are many PAs, to keep to this many gains. */
const MAP_GAINS = 3_000_000;

/** Sends a `refused` event when the service turns a request down for its fields. */
export class Planner extends EventTarget {
  #store;
  #api;
  /** @type {Run<Job>?} */
  #job = null;
  /** @type {Run<Study>?} */
  #study = null;
  /** Counts the requests for a result to show: only the last one's reply is used. */
  #showings = 0;

  /**
   * @param {Store} store
   * @param {Api} api
   */
  constructor(store, api) {
    super();
    this.#store = store;
    this.#api = api;
    store.watch(["source"], () => {
      this.#dropSolve();
      this.#study?.abandon();
    });
  }

  async solve() {
    const store = this.#store;
    const { draft } = store.state;
    if (!draft) return;
    const showing = this.#dropSolve();
    const { objective } = draft.scenario;
    store.update({ solving: { objective, job: null, cancelling: false }, notice: null });
    announce("Solving.");
    this.#job = new Run(this.#api, "/v1/jobs");
    const job = await this.#follow(this.#job, draft, draft.scenario, (job) => {
      store.update({ solving: { objective, job, cancelling: !!store.state.solving?.cancelling } });
    });
    if (showing !== this.#showings) return;
    store.update({ solving: null });
    if (job?.result) await this.#show(draft, job.result);
    else if (job) store.update({ notice: explainFailure(job.error) });
  }

  cancelSolve() {
    const { solving } = this.#store.state;
    this.#job?.cancel();
    this.#store.update({ solving: solving && { ...solving, cancelling: true } });
  }

  async compare() {
    const store = this.#store;
    const { draft } = store.state;
    if (!draft) return;
    store.update({ comparison: { ...draft, study: null, running: true }, notice: null });
    announce("Comparing the four protocols.");
    const request = { scenario: draft.scenario, vary: { protocol: Object.keys(PROTOCOLS) } };
    const run = (this.#study = new Run(this.#api, "/v1/studies"));
    const study = await this.#follow(run, draft, request, (study) => {
      store.update({ comparison: { ...draft, study, running: true } });
    });
    if (run !== this.#study) return;
    store.update({ comparison: study && { ...draft, study, running: false } });
    if (study) announce("The comparison has ended.");
  }

  cancelComparison() {
    this.#study?.cancel();
  }

  /**
   * Put one protocol's result from the comparison on the floor plan.
   * @param {Protocol} protocol
   * @param {string} jobId
   */
  async showCompared(protocol, jobId) {
    const { comparison } = this.#store.state;
    if (!comparison) return;
    const showing = this.#dropSolve();
    try {
      const { result } = await this.#api.get(`/v1/jobs/${encodeURIComponent(jobId)}`);
      if (showing === this.#showings) await this.#show(withFields(comparison, { protocol }), result);
    } catch (error) {
      if (showing === this.#showings) this.#store.update({ notice: explainError(error) });
    }
  }

  /** Give up whichever result is on its way, and return the number of the next. */
  #dropSolve() {
    this.#job?.abandon();
    this.#store.update({ solving: null });
    return ++this.#showings;
  }

  /**
   * Follow a run, and put whatever goes wrong on the page.
   * @template {Job | Study} Work
   * @param {Run<Work>} run
   * @param {Draft} draft
   * @param {object} request
   * @param {(work: Work) => void} onReply
   */
  async #follow(run, draft, request, onReply) {
    const store = this.#store;
    try {
      return await run.follow(
        request,
        (work) => {
          if (store.state.notice?.passing) store.update({ notice: null });
          onReply(work);
        },
        (error) => store.update({ notice: explainError(error, "Your work is kept, and this page keeps trying.") }),
      );
    } catch (error) {
      if (error instanceof ApiError && error.errors.length && draft === store.state.draft) {
        const errors = error.errors.map((item) => ({ ...item, pointer: item.pointer.replace(/^\/scenario/, "") }));
        store.update({ errors });
        this.dispatchEvent(new Event("refused"));
      } else {
        store.update({ notice: explainError(error) });
      }
      return null;
    }
  }

  /**
   * @param {Draft} draft
   * @param {Result} result
   */
  async #show(draft, result) {
    const store = this.#store;
    const { scenario } = draft;
    const solved = { ...draft, result };
    store.update({ solved, coverage: null });
    const { measure, unit } = OBJECTIVES[scenario.objective];
    const served = servedCount(result.performance, scenario);
    announce(`${measure} ${quantity(result.report.objective, unit)}, ${served} users served.`);

    const area = store.state.area ?? floorArea(scenario);
    const [length, breadth] = [area.x_max_m - area.x_min_m, area.y_max_m - area.y_min_m];
    const antennas = scenario.waveguides.reduce((sum, guide) => sum + guide.pa_count, 0);
    const points = Math.min(MAP_POINTS, MAP_GAINS / antennas);
    const heights = scenario.users.map((user) => user.z_m).sort((low, high) => low - high);
    try {
      const coverage = await this.#api.post("/v1/coverage", {
        scenario,
        deployment: result.deployment,
        area: { ...area, z_m: heights[Math.floor(heights.length / 2)] },
        step_m: Math.max(Math.sqrt((length * breadth) / points), length / 8000),
      });
      if (solved === store.state.solved) store.update({ coverage });
    } catch (error) {
      if (solved !== store.state.solved) return;
      const { title, ...notice } = explainError(error);
      store.update({ notice: { ...notice, title: `No coverage map. ${title}` } });
    }
  }
}
