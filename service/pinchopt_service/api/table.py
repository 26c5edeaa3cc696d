"""A stored study as CSV. A large one is heavy work, so this runs in a helper process with its own connection."""

import json
from collections.abc import Iterator
from contextlib import closing

from pinchopt.models import StudyRow
from pinchopt.studies import table_csv
from pinchopt_service.api.documents import row_json
from pinchopt_worker.store import records
from pinchopt_worker.store.connection import Store

ROWS_AT_ONCE = 200


def study_table(redis_url: str, owner: str, study_id: str) -> str:
    """Read a whole study, a page at a time, and write it as CSV."""

    def rows(store: Store) -> Iterator[StudyRow]:
        first = 0
        while page := records.read_study(store, owner, study_id, first=first, limit=ROWS_AT_ONCE).rows:
            yield from (StudyRow.model_validate_json(row_json(study_id, row)) for row in page)
            first += len(page)

    with closing(Store(redis_url)) as store:
        study = records.read_fields(store, owner, "study", study_id, "request")
        return "".join(table_csv(rows(store), json.loads(study["request"])["baselines"]))
