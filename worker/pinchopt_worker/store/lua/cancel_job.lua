#!lua flags=allow-oom
-- Ends a queued job, or asks the attempt that runs it to stop.

local job = load_job(args.id)
if not job then return false end
if job.status == 'queued' then
  finish(job, 'cancelled', {})
elseif job.status == 'running' then
  redis.call('HSET', key('job', job.id), 'cancel', 1)
end
return true
