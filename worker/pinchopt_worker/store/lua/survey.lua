#!lua flags=no-writes
-- The state of the queue, for readiness checks and metrics.

local survey = {
  workers = {},
  running = redis.call('ZCARD', key('leases')),
  queued = {},
  oldest_queued_s = {},
  counters = {},
}
local workers = redis.call('ZRANGE', key('workers'), now, '+inf', 'BYSCORE', 'WITHSCORES')
for index = 1, #workers, 2 do survey.workers[workers[index]] = (workers[index + 1] - now) / 1000 end
for _, queue in ipairs({ 'jobs', 'studies' }) do
  local oldest = redis.call('ZRANGE', key('backlog', queue), 0, 0, 'WITHSCORES')[2]
  survey.queued[queue] = redis.call('ZCARD', key('backlog', queue))
  survey.oldest_queued_s[queue] = math.max(0, now - (oldest or now)) / 1000
end
local counters = redis.call('HGETALL', key('metrics'))
for index = 1, #counters, 2 do survey.counters[counters[index]] = tonumber(counters[index + 1]) end
return cjson.encode(survey)
