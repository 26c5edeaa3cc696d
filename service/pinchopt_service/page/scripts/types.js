/**
 * The parts of the API's documents that the page reads, and the page's own state.
 * Fields that are not listed here travel through the page untouched.
 *
 * @typedef {"STT" | "STA" | "SAT" | "SAA"} Protocol
 * @typedef {"energy_efficiency" | "sum_rate" | "max_min_rate" | "min_power"} Objective
 * @typedef {"queued" | "running" | "succeeded" | "failed" | "cancelled"} Status
 * @typedef {{code: string, message: string}} Notice
 * @typedef {{pointer: string, message: string}} FieldError
 * @typedef {{x_m: number, y_m: number}} Point
 * @typedef {Point & {z_m: number, name?: string | null, min_rate_bps: number}} User
 * @typedef {{y_m: number, x_min_m: number, x_max_m: number, feed_x_m: number, pa_count: number}} Waveguide
 * @typedef {Point & {radiation_coefficient: number, coupling_ratio: number}} Antenna
 * @typedef {{waveguides: {antennas: Antenna[]}[], precoder?: object | null}} Deployment
 * @typedef {{x_min_m: number, x_max_m: number, y_min_m: number, y_max_m: number}} Area
 * @typedef {{x_m: number[], y_m: number[], z_m: number, sinr: number[][]}} Coverage
 */

/**
 * @typedef {object} Scenario
 * @property {string | null} [name]
 * @property {User[]} users
 * @property {Waveguide[]} waveguides
 * @property {Protocol} protocol
 * @property {Objective} objective
 * @property {{carrier_hz: number, bandwidth_hz: number, rician_k: number, los_only: boolean}} channel
 * @property {{max_transmit_dbm: number}} power
 * @property {{effort: string, start?: Deployment | null}} solver
 */

/**
 * @typedef {object} Performance
 * @property {number} energy_efficiency_bit_per_j
 * @property {number} sum_rate_bps
 * @property {number} transmit_power_w
 * @property {number} total_power_w
 * @property {{sinr: number, rate_bps: number}[]} users
 * @property {number} installed_pa_count
 * @property {number} reconfiguration_time_s
 */

/**
 * @typedef {{stop_reason: string, elapsed_s: number, objective: number, bound?: number?, gap?: number?}} Report
 * @typedef {{deployment: Deployment, performance: Performance, report: Report, warnings: Notice[]}} Result
 * @typedef {{fraction: number, objective?: number?}} Progress
 * @typedef {{id: string, status: Status, progress?: Progress?, result?: Result?, error?: Notice?}} Job
 * @typedef {{status: Status, job_id: string, performance?: Performance?, error?: Notice?}} Outcome
 * @typedef {{id: string, status: Status, rows: (Outcome & {point: {protocol: Protocol}})[]}} Study
 */

/**
 * A scenario as it stood at one moment. A user keeps its key while others come and go.
 * @typedef {{scenario: Scenario, userKeys: number[]}} Draft
 */

/**
 * @typedef {object} State
 * @property {Draft?} draft What the controls show.
 * @property {{example: string} | {file: string} | null} source Where the draft came from.
 * @property {Area?} area The floor.
 * @property {number?} selected The key of the user being edited.
 * @property {FieldError[]} errors What the service refuses in the draft.
 * @property {Notice[]} warnings What the service finds suspect in the draft.
 * @property {{file: string, errors: FieldError[]}?} refusedFile
 * @property {{objective: Objective, job: Job?, cancelling: boolean}?} solving
 * @property {(Draft & {result: Result})?} solved The result on show, with the draft that it answers.
 * @property {Coverage?} coverage The map of that result.
 * @property {(Draft & {study: Study?, running: boolean})?} comparison
 * @property {{title: string, text: string, needsKey?: boolean, passing?: boolean}?} notice
 */

export {};
