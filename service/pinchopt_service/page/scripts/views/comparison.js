/** The four protocols side by side, filled in as the study's rows end. */

/** @import {Editor} from "../editor.js" */
/** @import {Planner} from "../planner.js" */
/** @import {Store} from "../store.js" */
/** @import {Outcome, Protocol, Scenario} from "../types.js" */

import { bar, byId, fill, html, terms } from "../dom.js";
import { isStale, withFields } from "../drafts.js";
import { explainFailure } from "../explanations.js";
import { duration, quantity, scaled } from "../format.js";
import { OBJECTIVES, PROTOCOLS, servedCount } from "../vocabulary.js";

/**
 * @param {Store} store
 * @param {Editor} editor
 * @param {Planner} planner
 */
export function mountComparison(store, editor, planner) {
  const compare = byId("compare");
  compare.addEventListener("click", () =>
    store.state.comparison?.running ? planner.cancelComparison() : planner.compare(),
  );

  /** @param {Protocol} protocol */
  const rowOf = (protocol) => store.state.comparison?.study?.rows.find((row) => row.point.protocol === protocol);

  const columns = /** @type {Protocol[]} */ (Object.keys(PROTOCOLS)).map((protocol) => {
    const body = html("div", { class: "outcome" });
    const show = html("button", { class: "link", type: "button", "aria-label": `Show ${protocol}` }, "Show");
    show.addEventListener("click", () => {
      const row = rowOf(protocol);
      if (!row) return;
      editor.edit((draft) => withFields(draft, { protocol }));
      planner.showCompared(protocol, row.job_id);
    });
    const element = html("li", {}, html("h3", { title: PROTOCOLS[protocol] }, protocol), show, body);
    byId("protocols").append(element);
    return { protocol, element, body, show };
  });

  store.watch(["comparison"], ({ comparison }) => {
    compare.textContent = comparison?.running ? "Stop comparing" : "Compare";
    const objective = comparison?.scenario.objective ?? "energy_efficiency";
    const { of, minimised } = OBJECTIVES[objective];
    const values = comparison?.study?.rows.flatMap((row) => (row.performance ? [of(row.performance)] : [])) ?? [];
    const best = minimised ? Math.min(...values) : Math.max(...values);
    for (const { protocol, element, body, show } of columns) {
      const row = rowOf(protocol);
      // Values that read alike are a tie.
      const isBest =
        !comparison?.running && !!row?.performance && quantity(of(row.performance), "") === quantity(best, "");
      element.classList.toggle("best", isBest);
      show.hidden = !row?.performance;
      if (comparison && row) fill(body, ...outcome(row, comparison.scenario, Math.max(...values), isBest));
      else fill(body, html("p", { class: "hint" }, PROTOCOLS[protocol]));
    }
  });

  store.watch(["comparison", "draft"], ({ comparison, draft }) => {
    // A comparison holds for whichever protocol is picked.
    const stale = isStale(comparison && withFields(comparison, { protocol: draft?.scenario.protocol }), draft);
    byId("comparison").classList.toggle("stale", stale);
    byId("comparison-stale").hidden = !stale;
    compare.toggleAttribute("disabled", !draft);
  });
}

/**
 * @param {Outcome} row
 * @param {Scenario} scenario
 * @param {number} highest The value that fills a bar.
 * @param {boolean} isBest
 */
function outcome({ status, performance, error }, scenario, highest, isBest) {
  if (status === "queued" || status === "running") {
    return [html("p", { class: "hint" }, status === "queued" ? "Waiting…" : "Solving…")];
  }
  if (!performance) {
    const { title, text } = explainFailure(error);
    return [html("details", { class: "failure" }, html("summary", {}, title), text)];
  }
  const objective = OBJECTIVES[scenario.objective];
  const value = objective.of(performance);
  const [digits, unit] = scaled(value, objective.unit);
  return [
    html("p", { class: "value" }, html("strong", {}, digits), ` ${unit}`),
    isBest && html("p", { class: "badge" }, "Best"),
    bar(value / highest),
    html(
      "dl",
      { class: "facts" },
      ...terms([
        ["Served", servedCount(performance, scenario)],
        ["Installed PAs", performance.installed_pa_count.toLocaleString("en")],
        ["Time to move", duration(performance.reconfiguration_time_s)],
      ]),
    ),
    status === "cancelled" && html("p", { class: "hint" }, "Stopped early"),
  ];
}
