/** The coverage map and its colour scale. */

/** @import {Projection} from "../geometry.js" */
/** @import {Coverage} from "../types.js" */
/** @typedef {{image: HTMLCanvasElement, coverage: Coverage, step: number, low: number, high: number}} Heatmap */

import { byId, fill, html } from "../dom.js";
import { decimal, multiples, roundStep } from "../format.js";
import { clamp } from "../geometry.js";

/** Even samples of viridis (van der Walt and Smith, CC0), which is perceptually uniform. */
const VIRIDIS = ["440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725"].map((hex) =>
  [0, 2, 4].map((start) => parseInt(hex.slice(start, start + 2), 16)),
);
/**
 * The field ripples within a wavelength, far under the map's step, so single points look like noise.
 * Each is shown as a mean over its neighbours, with Gaussian weights of this deviation in steps.
 */
const BLUR_STEPS = 3;
/** The scale spans at least this, so that an even field looks even. */
const LEAST_SPAN_DB = 10;
const FLOOR_DB = -200;

/**
 * Colour a coverage grid by its local mean SINR in dB.
 * @param {Coverage} coverage
 * @returns {Heatmap}
 */
export function toHeatmap(coverage) {
  const { x_m, y_m, sinr } = coverage;
  const means = blurAndTranspose(blurAndTranspose(sinr)).reverse().flat();
  const levels = Float64Array.from(means, (mean) => Math.max(10 * Math.log10(mean), FLOOR_DB));
  const sorted = levels.slice().sort();
  const [least, most] = [0.005, 0.999].map((share) => sorted[Math.floor(share * sorted.length)]);
  const spare = Math.max(LEAST_SPAN_DB - (most - least), 0) / 2;
  const [low, high] = [Math.floor(least - spare), Math.ceil(most + spare)];
  const image = html("canvas", { width: x_m.length, height: y_m.length });
  paint(image, (index) => (levels[index] - low) / (high - low));
  return { image, coverage, step: x_m[1] - x_m[0], low, high };
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Projection} projection
 * @param {Heatmap?} heatmap
 */
export function drawHeatmap(canvas, projection, heatmap) {
  canvas.width = projection.width * devicePixelRatio;
  canvas.height = projection.height * devicePixelRatio;
  const context = canvas.getContext("2d");
  if (!heatmap || !context) return;
  const { image, coverage, step } = heatmap;
  const cell = step * projection.scale;
  const corner = { x_m: coverage.x_m[0], y_m: coverage.y_m[image.height - 1] };
  context.scale(devicePixelRatio, devicePixelRatio);
  for (const strip of projection.strips) {
    const { x, y } = projection.toPixels(corner, strip);
    context.save();
    context.beginPath();
    context.roundRect(projection.left, strip.top, projection.stripWidth, projection.stripHeight, 4);
    context.clip();
    // The grid may stop a step short of the floor's edge, so the image reaches a step past its outer points.
    context.drawImage(image, x - cell, y - cell, (image.width + 1) * cell, (image.height + 1) * cell);
    context.restore();
  }
}

/** @param {Heatmap?} heatmap */
export function drawScale(heatmap) {
  byId("scale").hidden = !heatmap;
  if (!heatmap) return;
  const { low, high, coverage } = heatmap;
  /** @type {HTMLCanvasElement} */
  const ramp = byId("scale-ramp");
  paint(ramp, (index) => index / (ramp.width - 1));
  fill(
    byId("scale-title"),
    html("strong", {}, "SINR of a lone user (dB)"),
    `Local mean at z = ${decimal(coverage.z_m, 2)} m`,
  );
  const ticks = multiples(low, high, roundStep((high - low) / 6)).map((level) => {
    const tick = html("span", {}, decimal(level, 0));
    tick.style.left = `${(100 * (level - low)) / (high - low)}%`;
    return tick;
  });
  fill(byId("scale-ticks"), ...ticks);
}

/**
 * Blur along the rows. Called twice, it blurs both ways and restores the shape.
 * @param {number[][]} rows
 */
function blurAndTranspose(rows) {
  const reach = 3 * BLUR_STEPS;
  const weights = multiples(-reach, reach, 1).map((offset) => Math.exp(-0.5 * (offset / BLUR_STEPS) ** 2));
  return rows[0].map((_, column) =>
    rows.map((row) => {
      let [sum, total] = [0, 0];
      for (let other = Math.max(column - reach, 0); other <= Math.min(column + reach, row.length - 1); other++) {
        sum += weights[other - column + reach] * row[other];
        total += weights[other - column + reach];
      }
      return sum / total;
    }),
  );
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {(index: number) => number} shareAt Each pixel's place on the scale, from 0 to 1, in reading order.
 */
function paint(canvas, shareAt) {
  const pixels = new ImageData(canvas.width, canvas.height);
  for (let index = 0; index < canvas.width * canvas.height; index++) {
    const place = clamp(shareAt(index), 0, 1) * (VIRIDIS.length - 1);
    const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
    const colour = VIRIDIS[below].map((from, channel) => from + (place - below) * (VIRIDIS[below + 1][channel] - from));
    pixels.data.set([...colour, 255], 4 * index);
  }
  canvas.getContext("2d")?.putImageData(pixels, 0, 0);
}
