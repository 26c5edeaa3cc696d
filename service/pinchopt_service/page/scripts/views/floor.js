/** The floor plan: a coverage map, under a drawing of the hardware, under the users. */

/** @import {Editor} from "../editor.js" */
/** @import {Store} from "../store.js" */

import { byId } from "../dom.js";
import { isStale } from "../drafts.js";
import { Projection, freePlace } from "../geometry.js";
import { drawHardware } from "./drawing.js";
import { drawHeatmap, drawScale, toHeatmap } from "./heatmap.js";
import { userMarkers } from "./markers.js";

/**
 * @param {Store} store
 * @param {Editor} editor
 */
export function mountFloor(store, editor) {
  const floor = byId("floor");
  const markers = userMarkers(store, editor);
  /** @type {Projection?} */
  let projection = null;
  /** @type {ReturnType<typeof toHeatmap>?} */
  let heatmap = null;

  function redraw() {
    const { area, draft, solved } = store.state;
    if (!area || !draft) return;
    // The style sheet says how tall the plan may grow on this screen.
    projection = new Projection(area, floor.clientWidth, parseFloat(getComputedStyle(floor).maxHeight));
    floor.style.height = `${projection.height}px`;
    floor.classList.toggle("mapped", !!heatmap);
    drawHeatmap(byId("heatmap"), projection, heatmap);
    drawHardware(byId("drawing"), projection, draft.scenario.waveguides, solved?.result.deployment);
    markers.draw(projection);
  }

  store.watch(["coverage"], ({ coverage }) => {
    heatmap = coverage && toHeatmap(coverage);
    drawScale(heatmap);
    byId("scattering").hidden = !heatmap || !!store.state.solved?.scenario.channel.los_only;
  });
  store.watch(["area", "solved", "coverage"], redraw);
  // On a phone the plan lies under the controls, out of sight.
  store.watch(["solved"], ({ solved }) => {
    if (solved && matchMedia("(width < 760px)").matches) byId("floor-card").scrollIntoView();
  });
  store.watch(["draft", "selected", "errors"], () => projection && markers.draw(projection));
  store.watch(["draft", "solved"], ({ draft, solved }) => {
    const stale = isStale(solved, draft);
    byId("floor-card").classList.toggle("stale", stale);
    byId("floor-note").textContent = stale ? "Drawn for earlier inputs" : "Drag users, or use the arrow keys";
    byId("user-add").toggleAttribute("disabled", !draft);
  });
  // Drawing sets the plan's height, which an observer may not do within its own call.
  new ResizeObserver(() => requestAnimationFrame(redraw)).observe(floor);
  addEventListener("resize", redraw);

  byId("user-add").addEventListener("click", () => {
    const { area, draft } = store.state;
    if (!area || !draft || !projection) return;
    editor.addUser(projection.rounded(freePlace(area, draft.scenario.users)));
    markers.focusLast();
  });
  byId("drawing").addEventListener("dblclick", (event) => {
    if (!projection) return;
    const { left, top } = floor.getBoundingClientRect();
    editor.addUser(projection.toMetres(event.clientX - left, event.clientY - top));
    markers.focusLast();
  });
}
