/** Wire the state, the API and the views together, and open the first example. */

import { Api } from "./api.js";
import { Editor } from "./editor.js";
import { Planner } from "./planner.js";
import { Store } from "./store.js";
import { mountAccess } from "./views/access.js";
import { mountComparison } from "./views/comparison.js";
import { mountFieldErrors } from "./views/field-errors.js";
import { mountFiles } from "./views/files.js";
import { mountFloor } from "./views/floor.js";
import { mountNotice } from "./views/notice.js";
import { mountProgress } from "./views/progress.js";
import { mountResult } from "./views/result.js";
import { mountSettings } from "./views/settings.js";
import { mountUsers } from "./views/users.js";

const store = new Store();
const api = new Api();
const editor = new Editor(store, api);
const planner = new Planner(store, api);

/** Open the first example, or check the open scenario again: either shows whether the service now answers. */
function connect() {
  store.update({ notice: null });
  return store.state.draft ? editor.check() : editor.openExample("paper");
}

mountNotice(store, { askForKey: mountAccess(api, connect), connect });
mountFiles(store, editor);
mountSettings(store, editor);
mountProgress(store, planner);
mountFloor(store, editor);
mountResult(store);
mountUsers(store, editor);
mountComparison(store, editor, planner);
mountFieldErrors(store, planner);
connect();
