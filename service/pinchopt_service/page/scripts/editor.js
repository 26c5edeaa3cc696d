/** Opening a scenario and changing it. The service checks every draft, so the page holds no rules of its own. */

/** @import {Api} from "./api.js" */
/** @import {Store} from "./store.js" */
/** @import {Draft, Point, State} from "./types.js" */

import { ApiError } from "./api.js";
import { announce } from "./dom.js";
import { newDraft, withUser, withoutUser } from "./drafts.js";
import { explainError } from "./explanations.js";
import { counted } from "./format.js";
import { contains, floorArea } from "./geometry.js";

/** A draft is checked once it has rested for this long. */
const REST_MS = 250;

export class Editor {
  #store;
  #api;
  /** Counts the requests to open a scenario: only the last one's reply is used. */
  #openings = 0;
  #checkTimer = 0;

  /**
   * @param {Store} store
   * @param {Api} api
   */
  constructor(store, api) {
    this.#store = store;
    this.#api = api;
  }

  /** @param {string} example */
  openExample(example) {
    return this.#open({ example }, () => this.#api.get(`/page/examples/${example}.json`));
  }

  /**
   * The bytes go to the service as they are, so that its decoding and its messages apply.
   * @param {File} file
   */
  openFile(file) {
    const unreadable = new ApiError(422, { errors: [{ pointer: "", message: "The browser could not read it." }] });
    return this.#open({ file: file.name }, () => file.arrayBuffer().catch(() => Promise.reject(unreadable)));
  }

  /** @param {(draft: Draft) => Draft} change */
  edit(change) {
    const { draft } = this.#store.state;
    if (!draft) return;
    this.#store.update({ draft: change(draft), refusedFile: null });
    clearTimeout(this.#checkTimer);
    this.#checkTimer = setTimeout(() => this.check(), REST_MS);
  }

  /** @param {Point} point */
  addUser(point) {
    this.edit((draft) => withUser(draft, point));
    this.#store.update({ selected: this.#store.state.draft?.userKeys.at(-1) });
  }

  /** @param {number} key */
  removeUser(key) {
    const keys = this.#store.state.draft?.userKeys ?? [];
    if (keys.length < 2) return announce("A scenario needs at least one user.");
    // Pointers count users, so those of the old draft would now mark the wrong ones.
    this.#store.update({ errors: [] });
    this.edit((draft) => withoutUser(draft, key));
    announce(`Removed user ${keys.indexOf(key)}.`);
  }

  /** Have the service check the draft. Its reply is dropped if the draft has changed meanwhile. */
  async check() {
    const store = this.#store;
    const { draft, area } = store.state;
    if (!draft || !area) return;
    try {
      const { warnings } = await this.#api.post("/v1/validations", draft.scenario);
      if (draft !== store.state.draft) return;
      const fits = draft.scenario.users.every((user) => contains(area, user));
      store.update({ errors: [], warnings, area: fits ? area : floorArea(draft.scenario) });
      if (store.state.notice?.passing && !store.state.solving) store.update({ notice: null });
    } catch (error) {
      if (draft !== store.state.draft) return;
      if (error instanceof ApiError && error.errors.length) store.update({ errors: error.errors, warnings: [] });
      else store.update({ notice: explainError(error) });
    }
  }

  /**
   * @param {NonNullable<State["source"]>} source
   * @param {() => Promise<object>} read
   */
  async #open(source, read) {
    const store = this.#store;
    const opening = ++this.#openings;
    try {
      const { scenario, warnings } = await this.#api.post("/v1/validations", await read());
      if (opening !== this.#openings) return;
      store.update({
        source,
        draft: newDraft(scenario),
        area: floorArea(scenario),
        warnings,
        errors: [],
        refusedFile: null,
        solved: null,
        coverage: null,
        comparison: null,
        notice: null,
      });
      announce(`Opened a scenario with ${counted(scenario.users.length, "user")}.`);
    } catch (error) {
      if (opening !== this.#openings) return;
      const errors = error instanceof ApiError ? error.errors : [];
      if ("file" in source && errors.length) store.update({ refusedFile: { file: source.file, errors } });
      else store.update({ notice: explainError(error) });
    }
  }
}
