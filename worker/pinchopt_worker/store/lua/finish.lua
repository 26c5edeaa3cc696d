#!lua flags=allow-oom
-- Ends a job for the attempt that holds its lease, and returns the status given.
-- ARGV[2] is the result and ARGV[3] a study row's figures; either may be empty.
-- `announce` lists the fields to send to those who wait for the job.

local job = load_leased_job()
if not job then return nil end

local status = is_cancelled(job) and 'cancelled' or args.error and 'failed' or 'succeeded'
if args.objective then redis.call('HSET', key('job', job.id), 'objective', args.objective) end
if status == 'succeeded' then redis.call('HSET', key('job', job.id), 'fraction', 1) end
count('solves:' .. args.bucket)
count('solve_ms', args.elapsed)
finish(job, status, {
  result = ARGV[2] ~= '' and ARGV[2],
  figures = ARGV[3] ~= '' and ARGV[3],
  error = status == 'failed' and args.error,
})
return status
