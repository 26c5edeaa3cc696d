/** A number field that holds a value of the scenario. */

/**
 * What is not a number is stored as NaN. That travels as null, and the service's message comes back in place.
 * @param {HTMLInputElement} input
 * @param {(value: number) => void} onInput
 * @param {{unit?: number, blank?: number}} options The stored value of a typed 1, and of an empty field.
 * @returns {(value: number | null) => void} Shows a stored value, leaving alone any text that already means it.
 */
export function numberInput(input, onInput, { unit = 1, blank = NaN } = {}) {
  const read = () => (input.value || input.validity.badInput ? tidy(input.valueAsNumber * unit) : blank);
  input.addEventListener("input", () => onInput(read()));
  return (value) => {
    if (Object.is(value, read())) return;
    input.value = value === null || value === blank || Number.isNaN(value) ? "" : String(tidy(value / unit));
  };
}

/**
 * Drop the rounding error of a change of unit.
 * @param {number} value
 */
function tidy(value) {
  return Number(value.toPrecision(15));
}
