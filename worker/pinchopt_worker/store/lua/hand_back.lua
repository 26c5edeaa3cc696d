#!lua flags=allow-oom
-- Returns a job to the queue because its worker is stopping. This does not count as a lost attempt.

local job = load_leased_job()
if not job then return {} end
if not is_cancelled(job) then return { requeue(job, 'handed_back') } end
finish(job, 'cancelled', {})
return {}
