/** The axes, waveguides and PAs of the floor plan, as SVG. */

/** @import {Projection} from "../geometry.js" */
/** @import {Antenna, Deployment, Waveguide} from "../types.js" */
/** @typedef {Projection["strips"][number]} Strip */

import { fill, svg } from "../dom.js";
import { counted, decimal, multiples, roundStep } from "../format.js";

/**
 * @param {SVGSVGElement} drawing
 * @param {Projection} projection
 * @param {Waveguide[]} waveguides
 * @param {Deployment | undefined} deployment
 */
export function drawHardware(drawing, projection, waveguides, deployment) {
  const { area, strips, width, height } = projection;
  const antennas = deployment?.waveguides.flatMap((guide) => guide.antennas) ?? [];
  const [length, breadth] = [area.x_max_m - area.x_min_m, area.y_max_m - area.y_min_m];
  drawing.setAttribute("viewBox", `0 0 ${width} ${height}`);
  drawing.setAttribute(
    "aria-label",
    `A floor of ${decimal(length, 0)} by ${decimal(breadth, 0)} metres with ` +
      `${counted(waveguides.length, "waveguide")} and ${counted(antennas.length, "placed PA")}`,
  );
  fill(
    drawing,
    ...strips.map((strip) => axes(projection, strip)),
    ...strips.flatMap((strip) => waveguides.map((guide) => waveguideLine(projection, strip, guide))),
    ...waveguides.map((guide) => feed(projection, guide)),
    // Large discs go first, so that none hides a small one.
    ...antennas
      .sort((one, other) => other.radiation_coefficient - one.radiation_coefficient)
      .map((antenna) => antennaDisc(projection, antenna)),
  );
}

/**
 * @param {Projection} projection
 * @param {Strip} strip
 */
function axes(projection, strip) {
  const { area, left, scale, stripWidth, stripHeight, strips } = projection;
  const [right, bottom] = [left + stripWidth, strip.top + stripHeight];
  const isLast = strip === strips.at(-1);
  const step = roundStep(48 / scale);
  const columns = multiples(strip.from, strip.to, step).flatMap((x_m) => {
    const { x } = projection.toPixels({ x_m, y_m: 0 }, strip);
    const hasRoom = x < right - (isLast ? 46 : 8);
    return [
      svg("line", { class: "grid", x1: x, x2: x, y1: strip.top, y2: bottom }),
      hasRoom && svg("text", { x, y: bottom + 16, "text-anchor": "middle" }, decimal(x_m, 3)),
    ];
  });
  const rowStep = stripHeight > 3 * step * scale ? step : roundStep(22 / scale);
  const rows = multiples(area.y_min_m, area.y_max_m, rowStep).flatMap((y_m) => {
    const { y } = projection.toPixels({ x_m: 0, y_m }, strip);
    return [
      svg("line", { class: "grid", x1: left, x2: right, y1: y, y2: y }),
      svg("text", { x: left - 7, y: y + 4, "text-anchor": "end" }, decimal(y_m, 3)),
    ];
  });
  return svg(
    "g",
    {},
    svg("rect", { class: "ground", x: left, y: strip.top, width: stripWidth, height: stripHeight, rx: 4 }),
    ...columns,
    ...rows,
    strip === strips[0] && svg("text", { x: left - 7, y: strip.top - 10, "text-anchor": "end" }, "y (m)"),
    strip !== strips[0] && svg("text", { x: left, y: strip.top - 5, class: "fold" }, "continued"),
    isLast && svg("text", { x: right, y: bottom + 16, "text-anchor": "end" }, "x (m)"),
  );
}

/**
 * The part of a waveguide that lies in a strip.
 * @param {Projection} projection
 * @param {Strip} strip
 * @param {Waveguide} guide
 */
function waveguideLine(projection, strip, { x_min_m, x_max_m, y_m }) {
  const start = projection.toPixels({ x_m: Math.max(x_min_m, strip.from), y_m }, strip);
  const end = projection.toPixels({ x_m: Math.min(x_max_m, strip.to), y_m }, strip);
  return start.x < end.x && svg("line", { class: "guide", x1: start.x, x2: end.x, y1: start.y, y2: end.y });
}

/**
 * An arrowhead at the end where the signal enters.
 * @param {Projection} projection
 * @param {Waveguide} guide
 */
function feed(projection, { x_min_m, x_max_m, feed_x_m, y_m }) {
  const fromLeft = feed_x_m <= x_min_m;
  const { x, y } = projection.toPixels({ x_m: fromLeft ? x_min_m : x_max_m, y_m });
  return svg("path", { class: "feed", d: `M${x} ${y}m${fromLeft ? -7 : 7} -5v10l${fromLeft ? 9 : -9} -5z` });
}

/**
 * A disc whose area is the PA's share of its waveguide's power. A silent PA keeps a dot.
 * @param {Projection} projection
 * @param {Antenna} antenna
 */
function antennaDisc(projection, antenna) {
  const { x, y } = projection.toPixels(antenna);
  const share = antenna.radiation_coefficient;
  const fullRadius = projection.width < 480 ? 11 : 15;
  return svg(
    "circle",
    { class: "antenna", cx: x, cy: y, r: Math.max(fullRadius * Math.sqrt(share), 1.5) },
    svg("title", {}, `PA at x = ${decimal(antenna.x_m, 4)} m, radiating ${decimal(100 * share, 1)} %`),
  );
}
