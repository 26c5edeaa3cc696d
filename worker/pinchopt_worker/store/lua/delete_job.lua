#!lua flags=allow-oom
-- Stops and forgets a job.

local job = load_job(args.id)
if job then forget(job) end
return job ~= nil
