/** The floor in metres, and where it lies on the screen. */

/** @import {Area, Point, Scenario} from "./types.js" */

import { roundStep } from "./format.js";

/** Room for the axes' labels, in pixels. */
export const MARGIN = { left: 40, right: 4, top: 18, bottom: 22 };
/** A floor that would be drawn thinner than this is folded into strips. */
const THINNEST_STRIP_PX = 80;
const MOST_STRIPS = 6;
/** The API's bound on a coordinate. */
const FARTHEST_M = 1e5;

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}

/**
 * A rectangle around the waveguides and users, with room to move.
 * @param {Scenario} scenario
 * @returns {Area}
 */
export function floorArea({ users, waveguides }) {
  const xs = [...users.map((user) => user.x_m), ...waveguides.flatMap((guide) => [guide.x_min_m, guide.x_max_m])];
  const ys = [...users, ...waveguides].map((item) => item.y_m);
  const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const [length, width] = [right - left, top - bottom];
  const padX = Math.max(0.05 * Math.min(length, 10 * width), 0.01 * length, (0.75 * width - length) / 2);
  const padY = Math.max(0.12 * width, Math.min(0.07 * length, 0.25 * width), (Math.min(length / 2, 10) - width) / 2);
  return {
    x_min_m: Math.max(left - padX, -FARTHEST_M),
    x_max_m: Math.min(right + padX, FARTHEST_M),
    y_min_m: Math.max(bottom - padY, -FARTHEST_M),
    y_max_m: Math.min(top + padY, FARTHEST_M),
  };
}

/**
 * @param {Area} area
 * @param {Point} point
 */
export function contains(area, { x_m, y_m }) {
  return x_m >= area.x_min_m && x_m <= area.x_max_m && y_m >= area.y_min_m && y_m <= area.y_max_m;
}

/**
 * A place for a new user: of a grid of places, the one farthest from every user.
 * @param {Area} area
 * @param {Point[]} users
 */
export function freePlace(area, users) {
  const shares = [0.47, 0.31, 0.63, 0.19, 0.79];
  const places = shares.flatMap((along) =>
    shares.map((across) => ({
      x_m: area.x_min_m + along * (area.x_max_m - area.x_min_m),
      y_m: area.y_min_m + across * (area.y_max_m - area.y_min_m),
    })),
  );
  const room = places.map((place) =>
    Math.min(...users.map((user) => Math.hypot(user.x_m - place.x_m, user.y_m - place.y_m) || 0)),
  );
  return places[room.indexOf(Math.max(...room))];
}

/**
 * Metres to pixels, with one scale for both axes. A long, thin floor such as a tunnel is folded into strips, one
 * under the other like lines of text, so that it stays to scale and still has room for its users.
 */
export class Projection {
  /**
   * @param {Area} area
   * @param {number} width The pixels to fill.
   * @param {number} maxHeight
   */
  constructor(area, width, maxHeight) {
    const [length, breadth] = [area.x_max_m - area.x_min_m, area.y_max_m - area.y_min_m];
    const room = Math.max(width - MARGIN.left - MARGIN.right, 1);
    const frame = MARGIN.top + MARGIN.bottom;
    /** @param {number} count */
    const scaleOf = (count) => Math.min((room * count) / length, (maxHeight / count - frame) / breadth);
    let count = 1;
    while (count < MOST_STRIPS && scaleOf(count) * breadth < THINNEST_STRIP_PX && scaleOf(count + 1) > scaleOf(count)) {
      count++;
    }
    this.area = area;
    /** Pixels in a metre. */
    this.scale = scaleOf(count);
    this.stripWidth = (this.scale * length) / count;
    this.stripHeight = this.scale * breadth;
    this.left = MARGIN.left + (room - this.stripWidth) / 2;
    this.width = width;
    this.height = count * (this.stripHeight + frame);
    this.strips = Array.from({ length: count }, (_, index) => ({
      from: area.x_min_m + (index * length) / count,
      to: area.x_min_m + ((index + 1) * length) / count,
      top: index * (this.stripHeight + frame) + MARGIN.top,
    }));
    /** How far an arrow key moves a user, in metres. */
    this.keyStep = roundStep(3 / this.scale);
  }

  /**
   * @param {Point} point
   * @param {{from: number, top: number}} strip Default: the one that holds the point.
   */
  toPixels({ x_m, y_m }, strip = this.strips.findLast(({ from }) => from <= x_m) ?? this.strips[0]) {
    return { x: this.left + (x_m - strip.from) * this.scale, y: strip.top + (this.area.y_max_m - y_m) * this.scale };
  }

  /**
   * The point of the floor that is nearest to a pixel, with no more decimals than a pixel resolves.
   * @param {number} x
   * @param {number} y
   */
  toMetres(x, y) {
    const count = this.strips.length;
    const strip = this.strips[clamp(Math.floor((y / this.height) * count), 0, count - 1)];
    return this.rounded({
      x_m: clamp(strip.from + (x - this.left) / this.scale, strip.from, strip.to),
      y_m: this.area.y_max_m - (y - strip.top) / this.scale,
    });
  }

  /**
   * The nearest point on the floor that has no more decimals than a pixel resolves.
   * @param {Point} point
   */
  rounded({ x_m, y_m }) {
    const perMetre = 10 ** Math.max(Math.ceil(Math.log10(this.scale)), 0);
    /** @type {(value: number, low: number, high: number) => number} */
    const within = (value, low, high) =>
      clamp(Math.round(value * perMetre), Math.ceil(low * perMetre), Math.floor(high * perMetre)) / perMetre;
    const { area } = this;
    return { x_m: within(x_m, area.x_min_m, area.x_max_m), y_m: within(y_m, area.y_min_m, area.y_max_m) };
  }
}
