#!lua flags=allow-oom
-- Returns a job to the queue because its worker is stopping. This does not count as a lost attempt.

local job = load_leased_job()
if job and is_cancelled(job) then
  finish(job, 'cancelled', {})
elseif job then
  requeue(job, 'handed_back')
end
