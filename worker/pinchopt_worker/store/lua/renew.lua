#!lua flags=allow-oom
-- Extends a lease, records progress, and tells the attempt whether to go on.

local job = load_leased_job()
if not job then return 'lost' end
redis.call('ZADD', key('leases'), now + args.duration, job.id)
if args.fraction then redis.call('HSET', key('job', job.id), 'fraction', args.fraction) end
if args.objective then redis.call('HSET', key('job', job.id), 'objective', args.objective) end
return is_cancelled(job) and 'cancelled' or 'held'
