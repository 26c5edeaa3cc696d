#!lua flags=allow-oom
-- Removes a worker from those that are ready.

return redis.call('ZREM', key('workers'), args.worker)
