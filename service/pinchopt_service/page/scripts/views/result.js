/** The result: its objective against the bound, its other figures, and its warnings. */

/** @import {Store} from "../store.js" */
/** @import {Deployment, Report, State} from "../types.js" */

import { bar, byId, fill, html, terms } from "../dom.js";
import { isStale } from "../drafts.js";
import { decimal, duration, quantity, scaled } from "../format.js";
import { OBJECTIVES } from "../vocabulary.js";

/** @type {Record<string, string>} */
const ENDINGS = {
  converged: "solved in",
  time_limit: "best at the time limit,",
  cancelled: "best when cancelled at",
};
const MOST_WARNINGS = 3;

/** @param {Store} store */
export function mountResult(store) {
  store.watch(["solved"], ({ solved }) => {
    const invitation = "Solve to place the pinching antennas (PAs) and see what each user gets.";
    fill(byId("result-body"), ...(solved ? figures(solved) : [html("p", { class: "empty" }, invitation)]));
  });

  store.watch(["solved", "draft", "warnings"], ({ solved, draft, warnings }) => {
    const stale = isStale(solved, draft);
    byId("result").classList.toggle("stale", stale);
    byId("result-stale").hidden = !stale;
    const messages = (solved && !stale ? solved.result.warnings : warnings).map(({ message }) => message);
    const more = messages.splice(MOST_WARNINGS).length;
    if (more) messages.push(`And ${more} more, which a downloaded result lists.`);
    fill(byId("warnings"), ...messages.map((message) => html("li", {}, message)));
  });
}

/** @param {NonNullable<State["solved"]>} solved */
function figures({ scenario, result: { report, performance, deployment } }) {
  const objective = OBJECTIVES[scenario.objective];
  const [digits, unit] = scaled(report.objective, objective.unit);
  const { energy_efficiency, sum_rate, max_min_rate, min_power } = OBJECTIVES;
  const others = [energy_efficiency, sum_rate, max_min_rate, min_power].filter((other) => other !== objective);
  return [
    html("p", { class: "measure" }, objective.measure),
    html("p", { class: "headline" }, html("strong", {}, digits), ` ${unit}`),
    ...certificate(report, objective),
    html(
      "dl",
      { class: "figures" },
      ...terms([
        ...others.map(
          (other) => /** @type {[string, string]} */ ([other.measure, quantity(other.of(performance), other.unit)]),
        ),
        ["Total power", quantity(performance.total_power_w, "W")],
        ["Installed PAs", performance.installed_pa_count.toLocaleString("en")],
        ["Time to move", duration(performance.reconfiguration_time_s)],
      ]),
    ),
    html("p", { class: "hint" }, `${scenario.protocol}, ${ENDINGS[report.stop_reason]} ${duration(report.elapsed_s)}`),
    antennaTable(deployment),
  ];
}

/**
 * The PAs in figures, built when first unfolded: there may be thousands.
 * @param {Deployment} deployment
 */
function antennaTable({ waveguides }) {
  const title = "PA positions and radiation";
  const details = html("details", { class: "antennas" }, html("summary", {}, title));
  /** @type {(tag: "th" | "td", cells: string[]) => HTMLElement} */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const build = () => {
    const rows = waveguides.flatMap(({ antennas }, index) =>
      antennas.map(({ x_m, radiation_coefficient, coupling_ratio }) =>
        row("td", [String(index), ...[x_m, radiation_coefficient, coupling_ratio].map((value) => value.toFixed(4))]),
      ),
    );
    const table = html("table", {}, row("th", ["Waveguide", "x (m)", "Radiation", "Coupling"]), ...rows);
    details.append(html("div", { tabindex: 0, role: "group", "aria-label": title }, table));
  };
  details.addEventListener("toggle", build, { once: true });
  return details;
}

/**
 * @param {Report} report
 * @param {{unit: string, minimised?: boolean}} objective
 */
function certificate({ objective, bound, gap }, { unit, minimised }) {
  if (typeof bound !== "number" || typeof gap !== "number") {
    return [html("p", { class: "certificate" }, "This result comes with no bound.")];
  }
  // Rounded up, so that the claim stays true.
  const percent = decimal(Math.ceil(1000 * gap) / 10, 1);
  return [
    bar(minimised ? bound / objective : objective / bound),
    html(
      "p",
      { class: "certificate" },
      html("strong", {}, `Within ${percent}\u00a0% of optimal`),
      html("span", {}, `${minimised ? "Lower bound" : "Bound"} ${quantity(bound, unit)}`),
    ),
  ];
}
