/** The controls that put the question: protocol, objective, power, minimum rate and effort. */

/** @import {Editor} from "../editor.js" */
/** @import {Store} from "../store.js" */
/** @import {Objective, Protocol, Scenario} from "../types.js" */

import { byId, fill, html, terms } from "../dom.js";
import { sharedMinRate, withFields } from "../drafts.js";
import { counted, decimal, quantity } from "../format.js";
import { BITS_PER_MEGABIT, EFFORTS, OBJECTIVES, PROTOCOLS } from "../vocabulary.js";
import { numberInput } from "./number-input.js";

/**
 * @param {Store} store
 * @param {Editor} editor
 */
export function mountSettings(store, editor) {
  /** @param {(scenario: Scenario) => Partial<Scenario>} changes */
  const set = (changes) => editor.edit((draft) => withFields(draft, changes(draft.scenario)));

  const protocols = Object.fromEntries(Object.keys(PROTOCOLS).map((name) => [name, name]));
  const showProtocol = segments("protocol", protocols, (name) =>
    set(() => ({ protocol: /** @type {Protocol} */ (name) })),
  );
  const showEffort = segments("effort", EFFORTS, (effort) => set(({ solver }) => ({ solver: { ...solver, effort } })));
  const showPower = numberInput(byId("power"), (max_transmit_dbm) =>
    set(({ power }) => ({ power: { ...power, max_transmit_dbm } })),
  );
  const showMinRate = numberInput(
    byId("min-rate"),
    (min_rate_bps) => set(({ users }) => ({ users: users.map((user) => ({ ...user, min_rate_bps })) })),
    { unit: BITS_PER_MEGABIT, blank: 0 },
  );

  /** @type {HTMLSelectElement} */
  const objective = byId("objective");
  fill(objective, ...Object.entries(OBJECTIVES).map(([value, { goal }]) => html("option", { value }, goal)));
  objective.addEventListener("change", () => set(() => ({ objective: /** @type {Objective} */ (objective.value) })));

  store.watch(["draft"], ({ draft }) => {
    if (!draft) return;
    const { scenario } = draft;
    const watts = 10 ** (scenario.power.max_transmit_dbm / 10 - 3);
    const minRate = sharedMinRate(scenario);
    byId("question").removeAttribute("disabled");
    showProtocol(scenario.protocol);
    byId("protocol-hint").textContent = PROTOCOLS[scenario.protocol];
    objective.value = scenario.objective;
    showPower(scenario.power.max_transmit_dbm);
    byId("power-unit").textContent = watts > 1e-12 && watts < 1e12 ? `dBm · ${quantity(watts, "W")}` : "dBm";
    showMinRate(minRate);
    byId("min-rate").setAttribute("placeholder", minRate === null ? "Varies" : "None");
    showEffort(scenario.solver.effort);
    fill(byId("facts"), ...facts(scenario));
  });
}

/**
 * A row of radio buttons.
 * @param {string} name Also the id of its container.
 * @param {Record<string, string>} labels By value.
 * @param {(value: string) => void} onPick
 * @returns {(value: string) => void} Shows a value.
 */
function segments(name, labels, onPick) {
  const radios = Object.entries(labels).map(([value, label]) => {
    const radio = html("input", { type: "radio", name, value });
    radio.addEventListener("change", () => onPick(value));
    byId(name).append(html("label", {}, radio, label));
    return radio;
  });
  return (value) => radios.forEach((radio) => (radio.checked = radio.value === value));
}

/**
 * The main things that only a file sets.
 * @param {Scenario} scenario
 */
function facts({ waveguides, channel }) {
  const antennas = waveguides.reduce((sum, guide) => sum + guide.pa_count, 0);
  return terms([
    ["Hardware", `${counted(waveguides.length, "waveguide")}, ${counted(antennas, "PA")}`],
    ["Band", `${quantity(channel.bandwidth_hz, "Hz")} at ${quantity(channel.carrier_hz, "Hz")}`],
    ["Channel", channel.los_only ? "Line of sight" : `Rician, factor ${decimal(channel.rician_k, 3)}`],
  ]);
}
